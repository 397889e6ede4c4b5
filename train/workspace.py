"""The stages' results, each made on first use and kept in the work folder under a digest of its inputs."""

import random
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import TypeVar

import torch
from tokenizers import Tokenizer

from . import cache, cores, crate, dataset, finetune, meaning, ngrams, packages, rows, toxicity, vocabulary
from .encoder import Encoder
from .rows import Row
from .sampling import Sampler

T = TypeVar("T")

# Each design is a pretrained encoder and the layers of it that are kept.
DESIGNS = {
    "english-4": (vocabulary.ENGLISH, (0, 1, 2, 3)),
    "english-6": (vocabulary.ENGLISH, (0, 1, 2, 3, 4, 5)),
    "multilingual-6": (vocabulary.MULTILINGUAL, (0, 1, 2, 3, 4, 5)),
}


def scripts(*names: str) -> list[Path]:
    return [crate.ROOT / "train" / name for name in names]


def interest(label: int, log_odds: float) -> float:
    """The transformer reads only what the logistic model doubts, and is needed most where that model errs."""
    if label:
        return min(1.3, max(0.5, 1.4 - 0.12 * log_odds))
    return min(8.0, max(0.35, 2.5 ** (log_odds + 2)))


class Workspace:
    def __init__(self, corpus: Path, toxic_corpus: Path, folder: Path) -> None:
        self.corpus, self.toxic_corpus, self.folder = corpus, toxic_corpus, folder
        folder.mkdir(parents=True, exist_ok=True)
        data = [*corpus.glob("train/*.jsonl"), *corpus.glob("dev/*.jsonl"), *rows.WRITTEN.glob("*.jsonl")]
        self.rows_key = cache.digest(data, scripts("rows.py", "augment.py", "dataset.py", "packages.py"))

    @cached_property
    def text_key(self) -> str:
        """Covers everything that the normalized rows depend on."""
        normalization = [*(crate.ROOT / "src/normalize").rglob("*.rs"), crate.MODELS / "words.txt"]
        return cache.digest(self.rows_key, normalization)

    @cached_property
    def samples_key(self) -> str:
        return cache.digest(self.text_key, scripts("cores.py", "sampling.py", "ngrams.py", "tool/src/ngrams.rs"))

    def kept(self, name: str, key: str, make: Callable[[], T]) -> T:
        return cache.kept(self.folder, name, key, make)

    @cached_property
    def rows(self) -> list[Row]:
        """As their sources have them."""

        def cut_from_packages() -> list[Row]:
            return packages.excerpts(random.Random(1)) + packages.trigger_sentences(random.Random(2))

        def gather() -> list[Row]:
            found = rows.corpus(self.corpus, "train") + rows.written()
            found += self.kept("packages", cache.digest(scripts("packages.py", "requirements.txt")), cut_from_packages)
            return dataset.with_derived_rows(found, vocabulary.gpt2_tokens()) + rows.corpus(self.corpus, "dev")

        return self.kept("rows", self.rows_key, gather)

    @cached_property
    def normalized(self) -> list[Row]:
        return self.kept("normalized", self.text_key, lambda: dataset.normalized(self.rows))

    @cached_property
    def cores(self) -> list[cores.Core]:
        return cores.cores([row for row in self.normalized if not row.held_out])

    @cached_property
    def linear_folder(self) -> Path:
        """Holds the fitted logistic model."""
        folder = self.folder / f"linear-{self.samples_key}"
        if not (folder / "linear.json").exists():
            folder.mkdir(exist_ok=True)
            ngrams.fit(Sampler(self.cores), folder)
        return folder

    @cached_property
    def sampler(self) -> Sampler:
        def rate() -> list[float]:
            texts = ((core.text, core.row.channel) for core in self.cores)
            return [found[0][2] if found else -10.0 for found in ngrams.peaks(texts, self.linear_folder)]

        rated = zip(self.cores, self.kept("doubts", self.samples_key, rate), strict=True)
        return Sampler(self.cores, [interest(core.row.label, log_odds) for core, log_odds in rated])

    @cached_property
    def toxic_key(self) -> str:
        data = [*self.toxic_corpus.glob("train/*.jsonl"), *toxicity.WRITTEN.glob("*.jsonl")]
        return cache.digest(data, self.text_key, scripts("toxicity.py"))

    @cached_property
    def toxic_rows(self) -> list[toxicity.Rated]:
        return self.kept("toxic", self.toxic_key, lambda: toxicity.normalized_rows(self.toxic_corpus))

    @cached_property
    def vocabulary(self) -> tuple[Tokenizer, dict[str, torch.Tensor]]:
        def build() -> tuple[Tokenizer, dict[str, torch.Tensor]]:
            sampler, rng = Sampler(self.cores), random.Random(3)
            return vocabulary.build([pool.pick(rng).text for pool in (sampler.attacks, sampler.ordinary) * 50_000])

        return self.kept("vocabulary", cache.digest(self.text_key, scripts("vocabulary.py", "cores.py")), build)

    def encoder(self, design: str, rounds: int) -> Encoder:
        tokenizer, tables = self.vocabulary
        name, layers = DESIGNS[design]
        torch.manual_seed(0)
        model = Encoder(name, layers, tables[name])
        taught_key = cache.digest(self.text_key, scripts("meaning.py"))
        taught = self.kept("taught", taught_key, lambda: meaning.teach(self.sampler))
        lessons = finetune.Lessons(
            tokenizer, self.sampler, taught, toxicity.ToxicSampler(self.toxic_rows, self.sampler)
        )
        method = scripts("encoder.py", "finetune.py", "losses.py", "batching.py", "mining.py", "vocabulary.py")
        key = cache.digest(self.samples_key, taught_key, self.toxic_key, method)
        finetune.train(model, lessons, rounds, self.folder / f"{design}-{rounds}-{key}.pt")
        return model
