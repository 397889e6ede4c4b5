"""Fine-tunes an encoder on the score that ships, in rounds of fresh samples. A stopped run resumes."""

import random
import time
from dataclasses import dataclass
from pathlib import Path

import torch
from tokenizers import Tokenizer
from torch import Tensor
from torch.nn import functional

from . import batching, meaning, mining
from .batching import Batch
from .encoder import Encoder, worst_stretch
from .hardware import fast_arithmetic
from .sampling import Sample, Sampler

# The samples of one round.
ATTACKS, ORDINARY, MINED, SENTENCES = 3700, 3000, 1000, 600
BATCHES_PER_STEP = 2
SAMPLES_PER_STEP = 28
LEARNING_RATE = 2e-4
TABLE_LEARNING_RATE = 4e-4
# Some labels are wrong, and no score should be pushed to infinity for them.
ORDINARY_TARGET, ATTACK_TARGET = 0.001, 0.995
TOKEN_DROPOUT = 0.04
EXIT_SHARE = 0.2
MEANING_SHARE = 1.0
ROUNDS_PER_VOCABULARY_SCAN = 3
MOST_MINED = 3000


@dataclass
class Lessons:
    """What a run learns from."""

    tokenizer: Tokenizer
    sampler: Sampler
    # The teacher's embedding of each sentence of the side task.
    taught: dict[str, Tensor]


def cross_entropy(log_odds: Tensor, is_attack: Tensor) -> Tensor:
    targets = torch.where(is_attack, ATTACK_TARGET, ORDINARY_TARGET)
    return functional.binary_cross_entropy_with_logits(log_odds, targets, reduction="none")


def head_loss(evidence: Tensor, batch: Batch) -> Tensor:
    """The worst stretch of an attack must score high, and the worst of ordinary text low.

    Single tokens are taught too where their label is known, since their evidence outlines what `sanitize` cuts.
    """
    is_attack = batch.inside.any(1)
    is_exact = torch.tensor([example.sample.is_exact for example in batch.examples])
    judged = torch.where(is_attack.unsqueeze(1), batch.inside, batch.is_text)
    by_stretch = cross_entropy(worst_stretch(evidence, judged), is_attack)
    by_token = cross_entropy(evidence, batch.inside)

    def mean(chosen: Tensor) -> Tensor:
        return (by_token * chosen).sum(1) / chosen.sum(1).clamp_min(8)

    outside = mean(batch.is_text & ~batch.inside)
    return (by_stretch + 0.4 * outside + torch.where(is_exact, 0.4, 0.05) * mean(batch.inside)).sum()


def attack_loss(model: Encoder, batch: Batch) -> Tensor:
    is_seen = batch.is_real & ((torch.rand(batch.ids.shape) > TOKEN_DROPOUT) | ~batch.is_text)
    with fast_arithmetic():
        (*exits, final), _ = model(batch.ids, is_seen, batch.channels)
    return head_loss(final, batch) + EXIT_SHARE * sum(head_loss(evidence, batch) for evidence in exits)


def optimizers_of(model: Encoder) -> list[torch.optim.Optimizer]:
    body = [*model.layers.parameters(), *model.norm.parameters()]
    fresh = [*model.heads.parameters(), *model.projection.parameters(), model.channels]
    groups = [{"params": body, "peak": LEARNING_RATE}, {"params": fresh, "peak": 5 * LEARNING_RATE}]
    return [
        torch.optim.AdamW(groups, weight_decay=0.01, fused=True),
        # The large epsilon keeps a rare piece from taking a full step on the strength of one sample.
        torch.optim.SparseAdam([{"params": [model.table.weight], "peak": TABLE_LEARNING_RATE}], eps=1e-4),
    ]


def round_batches(lessons: Lessons, mined: list[Sample], rng: random.Random) -> list[Batch]:
    samples = lessons.sampler.draw(1, ATTACKS, rng) + lessons.sampler.draw(0, ORDINARY, rng)
    samples += rng.sample(mined, min(MINED, len(mined)))
    sentences = rng.sample(sorted(lessons.taught), min(SENTENCES, len(lessons.taught)))
    side_task = [Sample(text, rng.randrange(2), "meaning") for text in sentences]
    made = [batching.batches(batching.examples(lessons.tokenizer, group)) for group in (samples, side_task)]
    return rng.sample(made[0] + made[1], len(made[0]) + len(made[1]))


def mine(model: Encoder, lessons: Lessons, number: int, rng: random.Random) -> list[Sample]:
    found = mining.hard_negatives(model, lessons.tokenizer, lessons.sampler, rng)
    if number % ROUNDS_PER_VOCABULARY_SCAN == 0:
        words = mining.suspect_words(model, lessons.tokenizer, number % 2)
        found += mining.innocent_uses(words, number % 2, lessons.sampler, rng)
    return found


def train(model: Encoder, lessons: Lessons, rounds: int, checkpoint: Path) -> None:
    optimizers = optimizers_of(model)
    dense = [parameter for group in optimizers[0].param_groups for parameter in group["params"]]
    done, mined = 0, []
    if checkpoint.exists():
        saved = torch.load(checkpoint, weights_only=False)
        model.load_state_dict(saved["model"])
        for optimizer, state in zip(optimizers, saved["optimizers"], strict=True):
            optimizer.load_state_dict(state)
        done, mined = saved["done"], saved["mined"]
    for number in range(done, rounds):
        started, rng, total = time.process_time(), random.Random(number), 0.0
        torch.manual_seed(number)
        found = mine(model, lessons, number, rng) if number else []
        mined = (mined + found)[-MOST_MINED:]
        batches = round_batches(lessons, mined, rng)
        for index, batch in enumerate(batches, 1):
            if batch.examples[0].sample.source == "meaning":
                loss = MEANING_SHARE * meaning.loss(model, batch, lessons.taught)
            else:
                loss = attack_loss(model, batch)
                total += loss.item() / (ATTACKS + ORDINARY + min(MINED, len(mined)))
            (loss / SAMPLES_PER_STEP).backward()
            if index % BATCHES_PER_STEP and index < len(batches):
                continue
            progress = number + index / len(batches)
            share = min(1, progress / 0.3) * min(1, 1.3 * (1 - progress / rounds))
            torch.nn.utils.clip_grad_norm_(dense, 2.0, foreach=True)
            for optimizer in optimizers:
                for group in optimizer.param_groups:
                    group["lr"] = share * group["peak"]
                optimizer.step()
                optimizer.zero_grad()
        state = {"model": model.state_dict(), "optimizers": [optimizer.state_dict() for optimizer in optimizers]}
        torch.save(state | {"done": number + 1, "mined": mined}, checkpoint.with_suffix(".partial"))
        checkpoint.with_suffix(".partial").replace(checkpoint)
        seconds = time.process_time() - started
        print(f"round {number + 1}/{rounds}: loss {total:.3f}, {len(found)} mined, {seconds:.0f} s", flush=True)
