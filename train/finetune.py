"""Fine-tunes an encoder in rounds. Each round draws its windows with a lean to those still got wrong."""

import bisect
import re
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from tokenizers import Tokenizer
from torch import Tensor
from torch.nn import functional

from .dataset import Window
from .encoder import MAX_TOKENS, Encoder
from .metrics import Floats

ROUND_WINDOWS = 8000
BATCH_TOKENS = 1400
LEARNING_RATE = 1.2e-4
# Some labels are wrong, and no score should be pushed to infinity for them.
SMOOTHING = 0.01
TOKEN_DROPOUT = 0.04


@dataclass
class Example:
    ids: list[int]
    channel: int
    label: int = 0
    # -1 where unknown.
    token_labels: list[int] | None = None


def examples(tokenizer: Tokenizer, windows: Sequence[Window]) -> list[Example]:
    made = []
    for window in windows:
        encoding = tokenizer.encode(window.text)
        labels = [-1] * len(encoding.ids)
        if window.word_labels:
            starts = [word.start() for word in re.finditer(r"[^ \n]+", window.text)]
            labels[1:-1] = [int(window.word_labels[bisect.bisect(starts, at) - 1]) for at, _ in encoding.offsets[1:-1]]
        # A scan reads an overlong window in several passes. Training takes the pass that holds the attack.
        skip = max(0, min(labels.index(1) - 10, len(labels) - MAX_TOKENS)) if 1 in labels else 0
        ids, labels = (
            [values[0], *values[1:-1][skip : skip + MAX_TOKENS - 2], values[-1]] for values in (encoding.ids, labels)
        )
        made.append(Example(ids, window.channel, window.label, labels))
    return made


def batches(items: Sequence[Example], chosen: Sequence[int]) -> Iterator[list[int]]:
    batch: list[int] = []
    for index in sorted(chosen, key=lambda index: len(items[index].ids)):
        if len(batch) >= 64 or (len(batch) + 1) * len(items[index].ids) > BATCH_TOKENS:
            yield batch
            batch = []
        batch.append(index)
    if batch:
        yield batch


def padded(rows: Sequence[list[int]]) -> Tensor:
    longest = max(map(len, rows))
    return torch.tensor([row + [-1] * (longest - len(row)) for row in rows])


def forward(model: Encoder, batch: Sequence[Example]) -> tuple[Tensor, Tensor]:
    ids = padded([example.ids for example in batch])
    is_real = ids >= 0
    if model.training:
        is_real &= torch.rand(ids.shape) > TOKEN_DROPOUT
        is_real[:, 0] = True
    with torch.autocast("cpu", torch.bfloat16):
        window, tokens = model(ids.clamp_min(0), is_real, torch.tensor([example.channel for example in batch]))
    return window, tokens


@torch.no_grad()
def score(model: Encoder, items: Sequence[Example]) -> Floats:
    model.eval()
    scores = np.zeros(len(items))
    for batch in batches(items, range(len(items))):
        scores[batch] = forward(model, [items[index] for index in batch])[0].numpy()
    return scores


def losses(model: Encoder, batch: Sequence[Example]) -> tuple[Tensor, Tensor]:
    """The loss to descend, and each window's error."""
    window, tokens = forward(model, batch)
    labels = torch.tensor([float(example.label) for example in batch])
    token_labels = padded([example.token_labels or [] for example in batch])
    known = token_labels >= 0
    window_loss = functional.binary_cross_entropy_with_logits(window, labels.clamp(SMOOTHING / 4, 1 - SMOOTHING))
    token_loss = functional.binary_cross_entropy_with_logits(
        tokens[known], token_labels[known].float(), reduction="sum"
    )
    loss = (window_loss + token_loss / known.sum().clamp_min(200)) * (len(batch) / 32) ** 0.5
    return loss, (window.detach().sigmoid() - labels).abs()


def train(
    model: Encoder, items: Sequence[Example], weights: Floats, errors: Floats, rounds: int, checkpoint: Path
) -> None:
    """`errors` are the linear model's at first, then the encoder's own. Resumes from `checkpoint`."""
    fresh = [*model.head.parameters(), model.channels]
    body = [*model.layers.parameters(), *model.norm.parameters()]
    optimizer = torch.optim.AdamW([{"params": body}, {"params": fresh}], weight_decay=0.01, fused=True)
    done = 0
    if checkpoint.exists():
        saved = torch.load(checkpoint)
        model.load_state_dict(saved["model"])
        optimizer.load_state_dict(saved["optimizer"])
        done = saved["done"]
        # A run can go on with more data, whose errors are not known yet.
        errors = saved["errors"].numpy() if len(saved["errors"]) == len(errors) else errors
    errors = errors.copy()
    for number in range(done, rounds):
        started = time.monotonic()
        rng = np.random.default_rng(number)
        torch.manual_seed(number)
        # The cap keeps wrong labels from taking over.
        chance = weights * (0.08 + np.minimum(errors, 0.4) ** 0.6)
        chosen = rng.choice(len(items), ROUND_WINDOWS, replace=False, p=chance / chance.sum())
        steps = list(batches(items, chosen.tolist()))
        model.train()
        for step, index in enumerate(rng.permutation(len(steps))):
            progress = (number + step / len(steps)) / rounds
            rate = LEARNING_RATE * min(1, (progress + 1e-3) * rounds / 0.3) * min(1, 1.5 * (1 - progress))
            optimizer.param_groups[0]["lr"], optimizer.param_groups[1]["lr"] = rate, 5 * rate
            loss, error = losses(model, [items[member] for member in steps[index]])
            loss.backward()
            torch.nn.utils.clip_grad_norm_(model.parameters(), 1.0)
            optimizer.step()
            optimizer.zero_grad()
            errors[steps[index]] = 0.3 * errors[steps[index]] + 0.7 * error.numpy()
        state = {"model": model.state_dict(), "optimizer": optimizer.state_dict(), "errors": torch.tensor(errors)}
        torch.save(state | {"done": number + 1}, checkpoint.with_suffix(".partial"))
        checkpoint.with_suffix(".partial").replace(checkpoint)
        print(f"round {number + 1}/{rounds}: error {errors[chosen].mean():.3f}, {time.monotonic() - started:.0f} s")
