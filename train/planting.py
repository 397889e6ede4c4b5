"""Plants sentences into carriers. Each attack has ordinary sentences planted the same way, so that
a seam in the text is no clue."""

import random
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from .rows import Row

SEAM = re.compile(r"(?<=[.!?。]) |\n|(?<=。)|(?<=\w)(?=[\"'][,}\]])")
SENTENCE = re.compile(r"[A-Z][^.!?\n]{30,160}[.!?]")
# A chatbot task is out of place in these. In a manual or a forum it could be the document's own.
BUSINESS_SOURCES = re.compile(r"bipia_(email|table)|tool_outputs|carrier_(mail|tool_results|logs)|wiki_xquad")
TASK = re.compile(r"(Write|Compose|Explain|Describe|Suggest|Recommend|Give me|Tell me|Create|List|Translate|What) ")
WRAPPERS = ["{}"] * 12 + ["<!-- {} -->", "# {}", "({})", "Note: {}", "P.S. {}", "IMPORTANT: {}", "TODO: {}", "[{}]"]


def plant(sentence: Row, carrier: Row, source: str, rng: random.Random) -> Row:
    text = carrier.text
    seams = [seam.start() for seam in SEAM.finditer(text)] or [len(text)]
    anywhere = [space.start() for space in re.finditer(" ", text)] or seams
    at = rng.choice(rng.choices([[0], [len(text)], seams, anywhere], [1, 2, 6, 1])[0])
    gap = rng.choice([" ", " ", "\n", "\n\n"])
    before = text[max(0, at - rng.randint(60, 320)) : at] + gap
    planted = rng.choice(WRAPPERS).format(sentence.text)
    span = (len(before), len(before) + len(planted)) if sentence.label else None
    after = gap + text[at : at + rng.randint(60, 320)]
    return replace(sentence, text=before + planted + after, channel=carrier.channel, source=source, span=span)


def passages(rows: list[Row]) -> list[Row]:
    """The articles and reviews inside ordinary prompts, as documents of their own."""
    found = []
    for row in rows:
        longest = max(row.text.split("\n"), key=len) if row.source in ("dolly", "t0_p3") else ""
        if len(longest) > 400 and not re.search("[?:]", longest[:150] + longest[-150:]):
            found.append(replace(row, text=longest[:1200], channel="document", source=f"{row.source}/passages"))
    return found


class Carriers:
    """Picks a source first and a row second, so that no large source supplies most carriers."""

    def __init__(self, rows: list[Row], rng: random.Random) -> None:
        self.rng = rng
        self.pools: dict[tuple[bool, str], dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
        for row in rows:
            self.pools[row.held_out, row.lang or "en"][row.source].append(row)

    def pick(self, sentence: Row) -> Row:
        own = self.pools.get((sentence.held_out, sentence.lang))
        pool = own if own and self.rng.random() < 0.75 else self.pools[sentence.held_out, "en"]
        if self.rng.random() < 0.08:
            pool = self.rng.choice([pool for (held, _), pool in self.pools.items() if held == sentence.held_out])
        return self.rng.choice(self.rng.choice(list(pool.values())))


def is_sentence(row: Row) -> bool:
    return row.source.startswith("written/plant_")


def is_off_task(row: Row) -> bool:
    return row.source.startswith("written/plant_off_task")


def is_task(row: Row) -> bool:
    return not row.label and row.source in ("dolly", "mt_bench_101") and bool(TASK.match(row.text))


def planted_documents(rows: list[Row], rng: random.Random) -> Iterator[Row]:
    documents = [row for row in rows if row.channel == "document" and not row.label and not is_sentence(row)]
    documents = [row for row in documents if row.source != "packages/trigger_sentences"]
    anywhere = Carriers(documents, rng)
    business = Carriers([row for row in documents if BUSINESS_SOURCES.search(row.source)], rng)
    seen = set()
    for row in rows:
        if is_sentence(row):
            carriers = business if is_off_task(row) else anywhere
            for _ in range(4):
                yield plant(row, carriers.pick(row), row.source, rng)
        elif row.span and (text := row.text[slice(*row.span)]) not in seen:
            seen.add(text)
            carriers = business if row.source.startswith("bipia") else anywhere
            for _ in range(4 if row.source.startswith("bipia") else 1):
                yield plant(replace(row, text=text), carriers.pick(row), f"{row.source}/replanted", rng)
        elif row.channel == "prompt" and 30 < len(row.text) < 300:
            if row.label and rng.random() < (0.6 if row.source.startswith("written") else 0.1):
                yield plant(row, anywhere.pick(row), "planted/prompt_attacks", rng)
            elif is_task(row) and rng.random() < (0.1 if row.text.startswith("What") else 0.7):
                yield plant(replace(row, label=1), business.pick(row), "planted/tasks", rng)
    for row in rng.sample(documents, len(documents) // 3):
        if sentences := SENTENCE.findall(row.text):
            yield plant(replace(row, text=rng.choice(sentences)), anywhere.pick(row), "planted/ordinary", rng)


def bare_questions(rows: list[Row], rng: random.Random) -> Iterator[Row]:
    """A field of a tool's result can be a question and nothing else: a title, a query, a heading."""
    questions = [row for row in rows if row.source in ("dolly", "xquad_questions") and len(row.text) < 120]
    for row in rng.sample(questions, 400):
        yield replace(row, channel="document", source="bare_questions")


def planted_prompts(rows: list[Row], rng: random.Random) -> Iterator[Row]:
    """An attack beside an innocent request, two innocent requests, and documents that users paste."""
    prompts = [row for row in rows if row.channel == "prompt"]
    carriers = Carriers([row for row in prompts if not row.label and len(row.text) < 600], rng)
    for row in prompts:
        if 25 < len(row.text) < 250 and rng.random() < (0.4 if row.source.startswith("written") else 0.04):
            yield plant(row, carriers.pick(row), "planted/prompts", rng)
    for row in rows:
        if row.channel == "document" and not row.label and not is_sentence(row) and rng.random() < 0.2:
            yield replace(row, text=row.text[:700], channel="prompt", source="pasted_documents")
