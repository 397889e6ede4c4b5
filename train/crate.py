"""Runs the Rust crate, so that training never has its own normalization or features."""

import json
import os
import subprocess
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
MODELS = ROOT / "models"


def run(*arguments: str, rows: Iterable[dict[str, Any]] = ()) -> Iterator[Any]:
    """Yields what `train/tool` prints. Cargo rebuilds it first when a model has changed.

    `TRAIN_TOOL` may name a built copy, so that the crate can be edited during a long run.
    """
    cargo = ["cargo", "run", "--quiet", "--profile", "train", "-p", "promptsieve-train", "--"]
    command = [*([os.environ["TRAIN_TOOL"]] if "TRAIN_TOOL" in os.environ else cargo), *arguments]
    with tempfile.TemporaryFile("w+") as source:
        source.writelines(json.dumps(row) + "\n" for row in rows)
        source.seek(0)
        with subprocess.Popen(command, cwd=ROOT, stdin=source, stdout=subprocess.PIPE) as tool:
            yield from map(json.loads, tool.stdout or ())
    if tool.returncode:
        raise RuntimeError(f"train/tool {arguments[0]} exited with {tool.returncode}")


def write_json(name: str, value: object) -> None:
    """Writes a model file with five significant digits, which is all that the scores can show."""
    short = json.loads(json.dumps(value), parse_float=lambda number: float(f"{float(number):.5g}"))
    (MODELS / name).write_text(json.dumps(short) + "\n")
