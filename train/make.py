"""Remakes models/ from a corpus. Finished stages are kept in the work folder, so a stopped run resumes."""

import argparse
from pathlib import Path

from . import calibrate, card, export
from .workspace import DESIGNS, Workspace


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path, help="a folder with train/*.jsonl")
    parser.add_argument("--design", choices=DESIGNS, default="english-4")
    parser.add_argument("--rounds", type=int, default=24, help="of 8,000 windows each")
    parser.add_argument("--work", type=Path, default=Path(__file__).parent / "work/make")
    options = parser.parse_args()
    workspace = Workspace(options.corpus, options.work)
    model = workspace.encoder(options.design, options.rounds)
    tokenizer, _ = workspace.vocabulary
    workspace.export_small_models()
    export.write_model(model, tokenizer)
    export.write_fixture(model, tokenizer)
    name = f"scores-{options.design}-{options.rounds}"
    scored = workspace.kept(name, lambda: calibrate.score_rows(workspace.rows, model, tokenizer))
    card.plot_roc(calibrate.fit_and_export(scored))
    print(card.feature_importance(workspace.linear))


if __name__ == "__main__":
    main()
