"""Trains each design briefly on the same samples, and prints its figures on the same held-out rows."""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from tokenizers import Tokenizer

from . import batching, hardware, mining, ngrams
from .calibrate import held_out_sample
from .encoder import Encoder
from .rows import Row
from .sampling import Sample
from .workspace import DESIGNS, Workspace

Floats = NDArray[np.float32]
CONTEXT_BYTES = 130
PEAKS_READ = 2
FALSE_BLOCKS = 0.01


def scores_of(model: Encoder, tokenizer: Tokenizer, rows: Sequence[Row], linear: Path) -> Floats:
    """For each row, the logistic model's and each head's score at its worst few stretches."""
    samples, places, by_ngrams = [], [], []
    for index, found in enumerate(ngrams.peaks(((row.text, row.channel) for row in rows), linear)):
        text = rows[index].text.encode()
        for rank, (start, end, log_odds) in enumerate(found[: PEAKS_READ if len(text) > 380 else 1]):
            excerpt = text[max(0, start - CONTEXT_BYTES) : end + CONTEXT_BYTES] if len(text) > 380 else text
            samples.append(Sample(excerpt.decode(errors="ignore"), int(rows[index].channel != "prompt"), ""))
            places.append((index, rank))
            by_ngrams.append(log_odds)
    scores = np.full((len(rows), PEAKS_READ, 1 + len(model.depths)), -30.0, np.float32)
    by_heads = mining.score(model, batching.examples(tokenizer, samples))
    scores[tuple(zip(*places, strict=True))] = np.column_stack([by_ngrams, by_heads])
    return scores


def summary(rows: Sequence[Row], scores: Floats) -> str:
    """Percent caught at 1% false blocks in each channel, as a mean over the sources of `dev/` and over the others."""
    sources = np.array([row.source for row in rows])
    is_attack = np.array([bool(row.label) for row in rows])
    is_prompt = np.array([row.channel == "prompt" for row in rows])
    parts = []
    for name, in_channel in (("prompts", is_prompt), ("documents", ~is_prompt)):
        threshold = np.quantile(scores[in_channel & ~is_attack], 1 - FALSE_BLOCKS)
        attacks = in_channel & is_attack
        caught = {
            source: 100 * (scores[attacks & (sources == source)] > threshold).mean()
            for source in sorted(set(sources[attacks]))
        }
        unseen = {source[4:]: round(share) for source, share in caught.items() if source.startswith("dev/")}
        others = np.mean([share for source, share in caught.items() if not source.startswith("dev/")])
        parts.append(f"{name}: dev {np.mean(list(unseen.values())):.1f} {unseen}, other groups {others:.1f}")
    return "; ".join(parts)


def report(name: str, model: Encoder, workspace: Workspace) -> None:
    rows = held_out_sample(workspace.normalized)
    scores = scores_of(model, workspace.vocabulary[0], rows, workspace.linear_folder)
    print("n-grams:", summary(rows, scores[:, :, 0].max(1)))
    print(f"{name}:", summary(rows, scores[:, :, -1].max(1)))
    print(f"{name} with n-grams:", summary(rows, (scores[:, :, -1] + 0.6 * scores[:, :, 0]).max(1)), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("toxicity", type=Path)
    parser.add_argument("designs", nargs="*", default=list(DESIGNS))
    parser.add_argument("--rounds", type=int, default=2)
    parser.add_argument("--work", type=Path, default=Path(__file__).parent / "work")
    options = parser.parse_args()
    hardware.use_one_core()
    workspace = Workspace(options.corpus, options.toxicity, options.work)
    for design in options.designs:
        report(design, workspace.encoder(design, options.rounds), workspace)


if __name__ == "__main__":
    main()
