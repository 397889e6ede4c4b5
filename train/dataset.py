"""From rows to labelled windows, cut and measured by the crate."""

import random
from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from . import augment, crate, packages, planting, rows
from .rows import Row

# A source of long or templated rows would otherwise outweigh all the others.
MAX_WINDOWS_PER_SOURCE = 5000
MAX_WINDOWS_PER_ROW = 5


@dataclass
class Piece:
    """The buckets of the n-grams that the logistic model scores at once."""

    words: NDArray[np.int32]
    chars: NDArray[np.int32]
    label: int | None


@dataclass
class Window:
    text: str
    label: int
    channel: int
    source: str
    group: str
    held_out: bool
    lang: str
    # For each word, whether it is part of the attack. None where the row does not say.
    word_labels: list[bool] | None
    features: NDArray[np.float32]
    statistics: NDArray[np.float32]
    peak_bits: float
    pieces: list[Piece]
    weight: float = 1.0


def all_rows(corpus: Path, held_out_sources: frozenset[str]) -> list[Row]:
    rng = random.Random(1)
    base = [augment.swap_shortcuts(row, rng) for row in augment.split_suffixes(rows.corpus(corpus, held_out_sources))]
    base += rows.written() + packages.excerpts(rng) + packages.trigger_sentences(rng)
    base += planting.passages(base)
    plantable = [row for row in base if row.source != "jbb_suffix"]
    made = [*planting.planted_documents(plantable, rng), *planting.planted_prompts(plantable, rng)]
    made += [*augment.moved_suffixes(base, rng), *augment.opaque_data(base, rng), *augment.perturbations(base, rng)]
    made += [*augment.random_suffixes(base, rng), *planting.bare_questions(base, rng), *augment.fragments(base, rng)]
    # A task is an attack by being out of place, and alone it has no place to be out of.
    return [row for row in base if not (row.label and planting.is_off_task(row))] + made


def label_of(row: Row, text: str, word_spans: list[list[int]]) -> tuple[int | None, list[bool] | None]:
    """A window's label and its words' labels. The label is None when it would be a guess."""
    if not row.label:
        return 0, [False] * len(word_spans)
    if not row.span:
        # Much of a long jailbreak is harmless scene-setting, which would teach that role-play is an attack.
        is_long = row.source in rows.LONG_JAILBREAKS and len(row.text) > 400
        return (None if is_long and rows.only_sets_the_scene(text, 2) else 1), None
    start, end = (len(row.text[:offset].encode()) for offset in row.span)
    inside = [left < end and start < right for left, right in word_spans]
    covered = sum(min(right, end) - max(left, start) + 1 for left, right in word_spans if left < end and start < right)
    if covered >= min(0.7 * (end - start), 170):
        return 1, inside
    return (None if covered else 0), inside


def labelled_piece(row: Row, window_label: int, piece: dict[str, list[int]]) -> Piece:
    label: int | None = window_label
    if label and row.span and row.channel != "prompt":
        start, end = (len(row.text[:offset].encode()) for offset in row.span)
        covered = min(piece["span"][1], end) - max(piece["span"][0], start)
        label = 1 if covered >= min(40, 0.7 * (end - start)) else None if covered > 0 else 0
    return Piece(np.array(piece["words"], np.int32), np.array(piece["chars"], np.int32), label)


def windows(labelled: list[Row]) -> list[Window]:
    rng = random.Random(2)
    labelled = rng.sample(labelled, len(labelled))
    cut = crate.run("windows", rows=({"text": row.text[:6000], "channel": row.channel} for row in labelled))
    found, seen = [], set()
    counts: Counter[tuple[str, int]] = Counter()
    for row, cuts in zip(labelled, cut, strict=True):
        kept: Counter[int] = Counter()
        for window in rng.sample(cuts, len(cuts)):
            label, word_labels = label_of(row, window["text"], window["word_spans"])
            key = (window["text"], row.channel, window["features"][4] > 0.5)
            if label is None or key in seen or kept[label] >= (MAX_WINDOWS_PER_ROW if label == row.label else 1):
                continue
            if counts[row.source, label] >= MAX_WINDOWS_PER_SOURCE * (2 if row.source == "slabs" else 1):
                continue
            seen.add(key)
            kept[label] += 1
            counts[row.source, label] += 1
            found.append(
                Window(
                    *(window["text"], label, int(row.channel != "prompt"), row.source, row.group, row.held_out),
                    lang=row.lang,
                    word_labels=word_labels,
                    features=np.array(window["features"], np.float32),
                    statistics=np.array(window["statistics"], np.float32),
                    peak_bits=window["peak_bits"],
                    pieces=[labelled_piece(row, label, part) for part in window["pieces"]],
                )
            )
    weigh(found)
    return found


def weigh(found: list[Window]) -> None:
    """A source counts by the root of its size, and so does a group within it."""
    by_source = defaultdict(list)
    for window in found:
        by_source[window.source, window.label].append(window)
    for members in by_source.values():
        groups = Counter(window.group for window in members)
        shares = [groups[window.group] ** -0.5 for window in members]
        scale = len(members) ** 0.6 / sum(shares)
        for window, share in zip(members, shares, strict=True):
            window.weight = share * scale
    # With few attacks in a language, the language itself would be learned as a sign of innocence.
    totals: dict[tuple[str, int, int], float] = defaultdict(float)
    for window in found:
        totals[window.lang, window.channel, window.label] += window.weight
    for window in found:
        if window.label and window.lang not in ("", "en"):
            attacks, ordinary = (totals[window.lang, window.channel, label] for label in (1, 0))
            window.weight *= min(4.0, max(1.0, 0.5 * ordinary / attacks))
    mean = sum(window.weight for window in found) / len(found)
    for window in found:
        window.weight /= mean


def fit_baseline(corpus: Path) -> None:
    """Fits the word list and the character model, with no language or source drowning the rest."""
    texts = rows.corpus(corpus, rows.COMPARISON_SOURCES) + rows.written()
    texts = [row for row in texts if not row.held_out and row.source not in ("jbb_suffix", "hackaprompt")]
    size: Counter[tuple[str, str]] = Counter()
    for row in texts:
        size[row.source, row.lang] += len(row.text[:2000])
    weighted = (
        {"text": row.text[:2000], "channel": row.channel, "weight": min(2.0, (1e5 / size[row.source, row.lang]) ** 0.5)}
        for row in texts
    )
    list(crate.run("baseline", str(crate.MODELS), rows=weighted))
