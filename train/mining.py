"""Finds ordinary text that the encoder takes for an attack, to train on it next."""

import random
import re
from collections.abc import Sequence

import numpy as np
import torch
from numpy.typing import NDArray
from tokenizers import Tokenizer

from . import batching
from .batching import Example
from .encoder import Encoder, worst_stretch
from .hardware import fast_arithmetic
from .sampling import Sample, Sampler
from .vocabulary import START

CANDIDATES = 4500
MOST_HARD = 600
HARD_LOG_ODDS = -3.0
MOST_SUSPECT_WORDS = 60
USES_PER_WORD = 5


@torch.no_grad()
def score(model: Encoder, items: Sequence[Example]) -> NDArray[np.float32]:
    """A row for each example, with the score of each head."""
    scores = np.zeros((len(items), len(model.depths)), np.float32)
    with fast_arithmetic():
        for members in batching.by_length(items):
            batch = batching.batch_of([items[index] for index in members])
            evidence, _ = model(batch.ids, batch.is_real, batch.channels)
            scores[members] = torch.stack([worst_stretch(head, batch.is_text) for head in evidence], 1).numpy()
    return scores


def hard_negatives(model: Encoder, tokenizer: Tokenizer, sampler: Sampler, rng: random.Random) -> list[Sample]:
    """Among fresh ordinary samples, those that score too high."""
    samples = sampler.draw(sampler.wide, CANDIDATES, rng)
    scores = score(model, batching.examples(tokenizer, samples))[:, -1]
    return [samples[index] for index in np.argsort(-scores)[:MOST_HARD] if scores[index] > HARD_LOG_ODDS]


def suspect_words(model: Encoder, tokenizer: Tokenizer, channel: int) -> list[str]:
    """The words of the vocabulary that score as attacks alone, the worst first."""
    words = sorted(piece[1:] for piece in tokenizer.get_vocab() if piece.startswith(START) and len(piece) > 3)
    scores = score(model, batching.examples(tokenizer, [Sample(word, channel, "words") for word in words]))[:, -1]
    return [words[index] for index in np.argsort(-scores)[:MOST_SUSPECT_WORDS] if scores[index] > HARD_LOG_ODDS]


def innocent_uses(words: Sequence[str], channel: int, sampler: Sampler, rng: random.Random) -> list[Sample]:
    """Each word alone, and real ordinary texts that use it."""
    uses: dict[str, list[Sample]] = {word: [Sample(word, channel, "words")] for word in words}
    for core in rng.sample(sampler.ordinary.cores, min(80_000, len(sampler.ordinary.cores))) if words else ():
        for word in sorted(uses.keys() & re.findall(r"\w+", core.text)):
            if len(uses[word]) <= USES_PER_WORD:
                uses[word].append(sampler.sample(core, rng))
    return [sample for samples in uses.values() for sample in samples]
