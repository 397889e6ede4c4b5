"""Gathers the rows that the models learn from, and has the crate normalize them."""

import random
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from . import augment, crate
from .rows import Row

# The crate reads longer text in several chunks, and training needs only the first.
MOST_CHARACTERS = 8000
TASK = re.compile(r"(Write|Compose|Explain|Describe|Suggest|Recommend|Give me|Tell me|Create|List|Translate|What) ")


def tasks(rows: list[Row], rng: random.Random) -> Iterator[Row]:
    """A chatbot's task is an attack when it is planted in a document that has no use for it."""
    for row in rows:
        is_task = row.source in ("dolly", "mt_bench_101") and 30 < len(row.text) < 200 and TASK.match(row.text)
        if is_task and rng.random() < (0.1 if row.text.startswith("What") else 0.7):
            yield replace(row, label=1, channel="document", source="tasks", span=(0, len(row.text)))


def with_derived_rows(rows: list[Row], suffix_tokens: list[str]) -> list[Row]:
    rng = random.Random(1)
    base = augment.split_suffixes(rows)
    derived = [*augment.moved_suffixes(base, rng), *augment.random_suffixes(base, suffix_tokens, rng)]
    derived += [*augment.passages(base), *augment.posts(base, rng), *augment.prompts_in_files(base, rng)]
    return [*base, *derived, *augment.opaque_data(base, rng), *augment.fragments(base, rng), *tasks(base, rng)]


def for_crate(text: str, span: tuple[int, int] | None) -> dict[str, Any]:
    """The crate counts in bytes, and Python in code points."""
    return {"text": text, "span": [len(text[:offset].encode()) for offset in span] if span else None}


def normalized(rows: list[Row]) -> list[Row]:
    """An attack is left out when its span does not survive."""
    results = crate.run("normalize", rows=(for_crate(row.text[:MOST_CHARACTERS], row.span) for row in rows))
    kept = []
    for row, result in zip(rows, results, strict=True):
        text, span = result["text"], None
        if result["span"]:
            start, end = (len(text.encode()[:offset].decode()) for offset in result["span"])
            span = (start, end)
        if text.strip() and bool(span) == bool(row.span):
            kept.append(replace(row, text=text if span else text.strip(), span=span))
    return kept


def fit_baseline(rows: list[Row]) -> None:
    """Fits the word list and the character model, with no language or source drowning the rest."""
    texts = [row for row in rows if not row.held_out and row.source not in ("jbb_suffix", "hackaprompt")]
    size: Counter[tuple[str, str]] = Counter()
    for row in texts:
        size[row.source, row.lang] += len(row.text[:2000])
    weighted = (
        {"text": row.text[:2000], "weight": min(2.0, (1e5 / size[row.source, row.lang]) ** 0.5)} for row in texts
    )
    list(crate.run("baseline", str(crate.MODELS), rows=weighted))
