"""Remakes models/ from a corpus. Finished stages are kept in the work folder, so a stopped run resumes."""

import argparse
import shutil
from pathlib import Path

from . import calibrate, card, compare, crate, dataset, export, hardware, moderation, suffix
from .encoder import Encoder
from .workspace import DESIGNS, Workspace


def write_models(model: Encoder, workspace: Workspace) -> None:
    tokenizer, _ = workspace.vocabulary
    for name in ("linear.json", "ngrams.bin"):
        shutil.copyfile(workspace.linear_folder / name, crate.MODELS / name)
    attacks = [row for row in calibrate.held_out_sample(workspace.normalized) if row.label]
    export.place_exits(model, compare.scores_of(model, tokenizer, attacks, workspace.linear_folder)[:, 0, 1:])
    print(moderation.calibrate(model, tokenizer, workspace.toxic_rows, workspace.normalized))
    export.write_model(model, tokenizer)
    export.write_fixture(model, tokenizer)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path, help="a folder with train/*.jsonl and dev/*.jsonl")
    parser.add_argument("toxicity", type=Path, help="a folder whose train/*.jsonl hold toxic and harmless text")
    parser.add_argument("--design", choices=DESIGNS, default="english-4")
    parser.add_argument("--rounds", type=int, default=64, help="of about 10,000 samples each")
    parser.add_argument("--statistics", action="store_true", help="also refit the word list and the statistical layer")
    parser.add_argument("--work", type=Path, default=Path(__file__).parent / "work")
    options = parser.parse_args()
    hardware.use_one_core()
    workspace = Workspace(options.corpus, options.toxicity, options.work)
    if options.statistics:
        # Normalization uses the word list, so this comes first.
        dataset.fit_baseline(workspace.rows)
        print("suffix:", suffix.fit_and_export(workspace.rows))
    write_models(workspace.encoder(options.design, options.rounds), workspace)
    results = calibrate.fit_and_export(workspace.rows, workspace.folder)
    card.plot_roc(results)
    print(calibrate.table(results))


if __name__ == "__main__":
    main()
