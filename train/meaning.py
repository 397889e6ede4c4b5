"""A side task that keeps the encoder a sentence encoder.

Trained on attacks alone, it would forget what else a sentence means. Here the mean of its states must also give the
embedding of a multilingual teacher, which draws translations together as well.
"""

import random

import torch
from torch import Tensor
from torch.nn import functional
from transformers import AutoModel, AutoTokenizer

from .batching import Batch
from .cores import pieces
from .encoder import Encoder
from .hardware import fast_arithmetic
from .sampling import Sampler
from .vocabulary import MULTILINGUAL

SENTENCES = 50_000
LONGEST_BYTES = 130


@torch.no_grad()
def teach(sampler: Sampler) -> dict[str, Tensor]:
    """Short texts of both labels, about half of them not in English, each with the teacher's embedding."""
    rng = random.Random(5)
    found: set[str] = set()
    while len(found) < SENTENCES:
        core = rng.choice([sampler.attacks, sampler.ordinary, sampler.wide]).pick(rng)
        if core.row.lang not in ("", "en") or rng.random() < 0.35:
            found.add(rng.choice(pieces(core.text, LONGEST_BYTES)))
    texts = sorted(found, key=lambda text: (len(text.encode()), text))
    tokenizer, teacher = AutoTokenizer.from_pretrained(MULTILINGUAL), AutoModel.from_pretrained(MULTILINGUAL)
    embeddings = []
    with fast_arithmetic():
        for start in range(0, len(texts), 32):
            inputs = tokenizer(
                texts[start : start + 32], padding=True, truncation=True, max_length=40, return_tensors="pt"
            )
            embeddings.append(pooled(teacher(**inputs).last_hidden_state, inputs["attention_mask"]))
    centred = torch.cat(embeddings) - torch.cat(embeddings).mean(0)
    return dict(zip(texts, functional.normalize(centred).numpy(), strict=True))


def pooled(states: Tensor, is_real: Tensor) -> Tensor:
    return (states.float() * is_real.unsqueeze(2)).sum(1) / is_real.sum(1, keepdim=True)


def loss(model: Encoder, batch: Batch, taught: dict[str, Tensor]) -> Tensor:
    """The sum of the cosine distances from the teacher."""
    with fast_arithmetic():
        _, states = model(batch.ids, batch.is_real, batch.channels)
    wanted = torch.stack([torch.as_tensor(taught[example.sample.text]) for example in batch.examples])
    return (1 - functional.cosine_similarity(model.projection(pooled(states, batch.is_real)), wanted)).sum()
