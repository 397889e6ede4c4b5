"""Turns samples into batches of tokens."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import torch
from tokenizers import Tokenizer
from torch import Tensor

from .encoder import MAX_TOKENS
from .sampling import Sample

# More would no longer fit the processor's cache, and is slower for each token.
BATCH_TOKENS = 900


@dataclass
class Example:
    sample: Sample
    ids: list[int]
    # Whether each token lies in the sample's span.
    inside: list[bool]


@dataclass
class Batch:
    examples: list[Example]
    ids: Tensor
    is_real: Tensor
    # The real tokens but the two special ones.
    is_text: Tensor
    inside: Tensor
    channels: Tensor


def examples(tokenizer: Tokenizer, samples: Sequence[Sample]) -> list[Example]:
    made = []
    for sample, encoding in zip(samples, tokenizer.encode_batch([sample.text for sample in samples]), strict=True):
        start, end = sample.span or (0, 0)
        opening, *ids, closing = encoding.ids
        inside = [left < end and start < right for left, right in encoding.offsets[1:-1]]
        # An overlong sample keeps the start of its attack.
        skip = max(0, min(inside.index(True) - 12, len(ids) - MAX_TOKENS + 2)) if True in inside else 0
        kept = slice(skip, skip + MAX_TOKENS - 2)
        made.append(Example(sample, [opening, *ids[kept], closing], [False, *inside[kept], False]))
    return made


def batch_of(members: list[Example]) -> Batch:
    lengths = torch.tensor([len(example.ids) for example in members]).unsqueeze(1)
    longest = int(lengths.max())
    places = torch.arange(longest)
    return Batch(
        members,
        ids=torch.tensor([example.ids + [0] * (longest - len(example.ids)) for example in members]),
        is_real=places < lengths,
        is_text=(places > 0) & (places < lengths - 1),
        inside=torch.tensor([example.inside + [False] * (longest - len(example.ids)) for example in members]),
        channels=torch.tensor([example.sample.channel for example in members]),
    )


def by_length(items: Sequence[Example]) -> Iterator[list[int]]:
    """The indexes of each batch. Its members are of about one length, so that little of it is padding."""
    members: list[int] = []
    for index in sorted(range(len(items)), key=lambda index: len(items[index].ids)):
        if members and (len(members) + 1) * len(items[index].ids) > BATCH_TOKENS:
            yield members
            members = []
        members.append(index)
    if members:
        yield members


def batches(items: Sequence[Example]) -> list[Batch]:
    return [batch_of([items[index] for index in members]) for members in by_length(items)]
