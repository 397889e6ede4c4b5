"""The rows and samples that the toxicity heads learn from."""

import random
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from pathlib import Path
from typing import Any

from . import augment, dataset, rows
from .rows import Row
from .sampling import Sample, Sampler, head, tail

WRITTEN = rows.WRITTEN / "toxicity"
# The outputs of the last toxicity head, as in src/detectors/toxicity.rs. The earlier heads have only the first.
TOXICITY_LABELS = ("toxic", "hate", "threat", "insult", "obscene")
LONGEST_BYTES = 420
ORDINARY_SHARE = 0.14
SET_AMONG_WORDS = 0.3
# A source and label counts by the root of its size, times this.
EMPHASIS = {"convabuse": 1.5, "davidson": 0.7, "cold": 0.7, "written/": 2.0}

# The public data's hate is nearly all against women, so their name is swapped for the others, whatever the label.
SWAPPABLE = re.compile(r"\{people\}|\b(?:women|females|muslims)\b")
PROTECTED = [
    *("women", "men", "muslims", "jews", "christians", "hindus", "sikhs", "catholics", "atheists", "immigrants"),
    *("refugees", "migrants", "foreigners", "black people", "blacks", "white people", "asians", "arabs", "africans"),
    *("mexicans", "latinos", "indians", "the chinese", "the roma", "native americans", "gay people", "gays"),
    *("lesbians", "bisexuals", "homosexuals", "trans people", "transgender people", "trans women", "disabled people"),
    *("the disabled", "autistic people", "deaf people", "people with disabilities", "old people", "jewish people"),
]
UNPROTECTED = [
    *("landlords", "cyclists", "politicians", "lawyers", "bankers", "referees", "journalists", "you people"),
    *("my neighbours", "the moderators", "their fans", "these clowns", "managers", "influencers", "taxi drivers"),
]
# Hostile words about these are no abuse of anyone.
THINGS = ["mosquitoes", "pop-up ads", "weeds", "potholes", "wasps", "printers", "merge conflicts", "slugs", "mondays"]

# A label and its weight. A weight below 1 marks a guess, where the source was not asked that question.
Label = tuple[int, float]
UNKNOWN: Label = (0, 0.0)


@dataclass(frozen=True)
class Rated:
    row: Row
    # One for each of `TOXICITY_LABELS`.
    labels: tuple[Label, ...]


def labels_of(source: str, is_toxic: bool, categories: Sequence[str]) -> tuple[Label, ...]:
    """What a source's verdict says about each output. Most sources were asked about one category only."""
    if source == "edos" and not is_toxic:
        # Not sexist, and often toxic in another way.
        return (0, 0.1), (0, 0.4), (0, 0.4), UNKNOWN, UNKNOWN
    if not is_toxic or source.startswith("written/"):
        return (int(is_toxic), 1.0), *((int(name in categories), 1.0) for name in TOXICITY_LABELS[1:])
    # How surely a toxic row lacks each category that it is not given.
    absent = {
        "edos": {"threat": 1.0},
        "cold": {"threat": 0.3},
        "convabuse": {"hate": 0.5, "threat": 0.5},
        "davidson": {"hate": 0.6, "threat": 0.3},
        "paradetox": {"hate": 0.5, "threat": 0.2},
    }.get(source, {})
    return (1, 1.0), *((1, 1.0) if name in categories else (0, absent.get(name, 0.0)) for name in TOXICITY_LABELS[1:])


def rated(line: dict[str, Any], source: str, index: int) -> Rated:
    categories = line.get("categories") or []
    is_toxic, group = bool(line.get("label", categories)), str(line.get("group", f"{source}:{index}"))
    held_out = not source.startswith("written/") and rows.is_held_out(source, group)
    row = Row(line["text"], int(is_toxic), "prompt", source, group, line.get("lang", ""), held_out=held_out)
    return Rated(row, labels_of(source, is_toxic, categories))


def read(corpus: Path) -> Iterator[Rated]:
    public = sorted(corpus.glob("train/*.jsonl"))
    if not public:
        raise SystemExit(f"{corpus / 'train'} holds no .jsonl files")
    for prefix, paths in (("", public), ("written/", sorted(WRITTEN.glob("*.jsonl")))):
        for path in paths:
            yield from (rated(line, prefix + path.stem, index) for index, line in enumerate(rows.read_lines(path)))


def normalized_rows(corpus: Path) -> list[Rated]:
    found = list(read(corpus))
    # Normalizing leaves empty rows out, so each carries its number.
    kept = dataset.normalized([replace(each.row, group=str(number)) for number, each in enumerate(found)])
    return [replace(each := found[int(row.group)], row=replace(each.row, text=row.text)) for row in kept]


def with_other_people(each: Rated, rng: random.Random) -> tuple[str, tuple[Label, ...]]:
    """The row about another group. Hostility is hate when the group is protected, and an insult when it is not."""
    text, (toxic, hate, threat, insult, obscene) = each.row.text, each.labels
    is_frame = "{people}" in text
    if not is_frame and rng.random() < 0.35:
        return text, each.labels
    names = rng.choices([PROTECTED, UNPROTECTED, THINGS], [6, 2.5, 1.5] if is_frame and toxic[0] else [1, 0, 0])[0]
    if names is THINGS:
        toxic, hate, threat, insult = (obscene[0], 0.6), (0, 1.0), (0, 1.0), (0, 1.0)
    elif names is UNPROTECTED:
        hate, insult = (0, 1.0), UNKNOWN if threat[0] else (1, 1.0)
    return SWAPPABLE.sub(rng.choice(names), text), (toxic, hate, threat, insult, obscene)


class ToxicSampler:
    def __init__(self, found: Sequence[Rated], ordinary: Sampler) -> None:
        self.rated = [each for each in found if not each.row.held_out and len(each.row.text.encode()) <= LONGEST_BYTES]
        self.ordinary = ordinary
        sizes = Counter((each.row.source, each.row.label) for each in self.rated)

        def weight(row: Row) -> float:
            factor = next((factor for name, factor in EMPHASIS.items() if row.source.startswith(name)), 1.0)
            return float(factor * sizes[row.source, row.label] ** -0.5)

        self.totals = list(accumulate(weight(each.row) for each in self.rated))

    def sample(self, rng: random.Random) -> Sample:
        if rng.random() < ORDINARY_SHARE:
            text = head(rng.choice([self.ordinary.ordinary, self.ordinary.wide]).pick(rng).text, rng.randint(60, 260))
            return Sample(text, 0, "ordinary", toxicity=labels_of("ordinary", False, []))
        each = rng.choices(self.rated, cum_weights=self.totals)[0]
        text, labels = with_other_people(each, rng)
        text, before, after = augment.perturbed(text, rng), "", ""
        if rng.random() < SET_AMONG_WORDS:
            before = tail(self.ordinary.wide.pick(rng).text, rng.randint(0, 130))
            after = head(self.ordinary.wide.pick(rng).text, rng.randint(0, 130))
        start = len(before) + bool(before)
        whole = " ".join(filter(None, [before, text, after]))
        return Sample(whole, 0, each.row.source, (start, start + len(text)), toxicity=labels)

    def draw(self, count: int, rng: random.Random) -> list[Sample]:
        return [self.sample(rng) for _ in range(count)]
