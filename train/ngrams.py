"""Hands samples to the crate, which fits and runs the logistic model."""

import random
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from . import crate
from .dataset import for_crate
from .sampling import Sample, Sampler

ATTACK_SAMPLES = 200_000
ORDINARY_SAMPLES = 400_000
# Every ordinary text is also read once as it is, since a false block can come from any rare phrase in it.
WHOLE_POOL_WEIGHT = 0.5


def as_row(sample: Sample) -> dict[str, Any]:
    channel = "document" if sample.channel else "prompt"
    return for_crate(sample.text, sample.span) | {"channel": channel, "is_exact": sample.is_exact}


def training_rows(sampler: Sampler) -> Iterator[dict[str, Any]]:
    rng = random.Random(4)
    yield from map(as_row, sampler.draw(sampler.attacks, ATTACK_SAMPLES, rng))
    yield from map(as_row, sampler.draw(sampler.ordinary, ORDINARY_SAMPLES, rng))
    for core in sampler.ordinary.cores:
        yield {"text": core.text, "channel": core.row.channel, "weight": WHOLE_POOL_WEIGHT}


def fit(sampler: Sampler, folder: Path) -> None:
    """Writes linear.json and ngrams.bin into `folder`."""
    list(crate.run("fit-ngrams", str(folder), rows=training_rows(sampler)))


def peaks(texts: Iterable[tuple[str, str]], folder: Path) -> Iterator[list[tuple[int, int, float]]]:
    """For each text and channel, the start and end in bytes and the log-odds of its worst few stretches."""
    return crate.run("peaks", str(folder), rows=({"text": text, "channel": channel} for text, channel in texts))
