"""Keeps each stage's result under a digest of its inputs, so that a stale one is never reused."""

import hashlib
import pickle
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")


def digest(*inputs: str | Path | Iterable[Path]) -> str:
    """Strings count as they are, and files by their contents."""
    total = hashlib.sha256()
    for given in inputs:
        for item in [given] if isinstance(given, str | Path) else sorted(given):
            total.update(hashlib.sha256(item.encode() if isinstance(item, str) else item.read_bytes()).digest())
    return total.hexdigest()[:12]


def kept(folder: Path, name: str, key: str, make: Callable[[], T]) -> T:
    path = folder / f"{name}-{key}.pickle"
    if path.exists():
        return pickle.loads(path.read_bytes())
    print(f"making {name}", flush=True)
    value = make()
    partial = path.with_suffix(".partial")
    partial.write_bytes(pickle.dumps(value))
    partial.replace(path)
    return value
