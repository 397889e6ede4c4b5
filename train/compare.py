"""Trains each design briefly on the same windows, and prints its figures on the same held-out ones."""

import argparse
import random
from pathlib import Path

from . import finetune, metrics
from .rows import COMPARISON_SOURCES
from .workspace import DESIGNS, Workspace


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("designs", nargs="*", default=list(DESIGNS))
    parser.add_argument("--rounds", type=int, default=2)
    parser.add_argument("--work", type=Path, default=Path(__file__).parent / "work/compare")
    options = parser.parse_args()
    workspace = Workspace(options.corpus, options.work, COMPARISON_SOURCES)
    windows = random.Random(0).sample(workspace.held_out, 9000)
    items = finetune.examples(workspace.vocabulary[0], windows)
    linear = workspace.linear.score(windows)
    print("linear:", metrics.summary(windows, linear))
    for design in options.designs:
        scores = finetune.score(workspace.encoder(design, options.rounds), items)
        print(f"{design}:", metrics.summary(windows, scores))
        print(f"{design} with linear:", metrics.summary(windows, scores + 0.6 * linear))


if __name__ == "__main__":
    main()
