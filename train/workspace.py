"""The stages' results, each made on first use and kept in the work folder."""

import pickle
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import TypeVar

import numpy as np
import torch
from scipy import special
from tokenizers import Tokenizer

from . import dataset, finetune, linear, suffix, vocabulary
from .dataset import Window
from .encoder import Encoder
from .rows import HELD_OUT_SOURCES, Row

T = TypeVar("T")

# Each design is a pretrained encoder and the layers of it that are kept.
DESIGNS = {
    "english-4": (vocabulary.ENGLISH, (0, 1, 2, 3)),
    "multilingual-4": (vocabulary.MULTILINGUAL, (0, 1, 2, 3)),
    "english-2": (vocabulary.ENGLISH, (0, 1)),
    "english-6": (vocabulary.ENGLISH, (0, 1, 2, 3, 4, 5)),
    "embeddings-only": (vocabulary.ENGLISH, ()),
}


class Workspace:
    def __init__(self, corpus: Path, folder: Path, held_out_sources: frozenset[str] = HELD_OUT_SOURCES) -> None:
        self.corpus, self.folder, self.held_out_sources = corpus, folder, held_out_sources
        folder.mkdir(parents=True, exist_ok=True)

    def kept(self, name: str, make: Callable[[], T]) -> T:
        path = self.folder / f"{name}.pickle"
        if path.exists():
            return pickle.loads(path.read_bytes())
        print(f"making {name}")
        value = make()
        path.write_bytes(pickle.dumps(value))
        return value

    @cached_property
    def rows(self) -> list[Row]:
        return self.kept("rows", lambda: dataset.all_rows(self.corpus, self.held_out_sources))

    @cached_property
    def windows(self) -> list[Window]:
        # Normalization uses the word list, so that comes first.
        self.kept("baseline", lambda: dataset.fit_baseline(self.corpus))
        return self.kept("windows", lambda: dataset.windows(self.rows))

    @cached_property
    def training(self) -> list[Window]:
        return [window for window in self.windows if not window.held_out]

    @cached_property
    def held_out(self) -> list[Window]:
        return [window for window in self.windows if window.held_out]

    @cached_property
    def linear(self) -> linear.LinearModel:
        return self.kept("linear", lambda: linear.fit(self.training))

    @cached_property
    def vocabulary(self) -> tuple[Tokenizer, dict[str, torch.Tensor]]:
        return self.kept("vocabulary", lambda: vocabulary.build([window.text for window in self.training]))

    def export_small_models(self) -> None:
        self.linear.export()
        print("suffix:", suffix.fit_and_export(self.windows))

    def encoder(self, design: str, rounds: int) -> Encoder:
        tokenizer, tables = self.vocabulary
        name, layers = DESIGNS[design]
        torch.manual_seed(0)
        model = Encoder(name, layers, tables[name])
        items = self.kept("examples", lambda: finetune.examples(tokenizer, self.training))
        labels = np.array([window.label for window in self.training])
        errors = self.kept("errors", lambda: np.abs(special.expit(self.linear.score(self.training) / 2) - labels))
        weights = np.array([window.weight for window in self.training])
        finetune.train(model, items, weights, errors, rounds, self.folder / f"{design}-{rounds}.pt")
        return model.eval()
