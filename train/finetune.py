"""Fine-tunes an encoder on the score that ships, in rounds of fresh samples. A stopped run resumes."""

import random
import time
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

import torch
from tokenizers import Tokenizer
from torch import Tensor

from . import batching, losses, meaning, mining
from .batching import Batch
from .encoder import Encoder
from .sampling import Sample, Sampler
from .toxicity import ToxicSampler

# The samples of one round.
ATTACKS, ORDINARY, WIDE, MINED, SENTENCES, MODERATED = 2500, 1600, 600, 1100, 2400, 2400
BATCHES_PER_STEP = 3
SAMPLES_PER_STEP = 42
LEARNING_RATE = 2e-4
TABLE_LEARNING_RATE = 4e-4
ROUNDS_PER_VOCABULARY_SCAN = 3
MOST_MINED = 3000


@dataclass
class Lessons:
    """What a run learns from."""

    tokenizer: Tokenizer
    sampler: Sampler
    # The teacher's embedding of each sentence of the side task.
    taught: dict[str, Tensor]
    toxic: ToxicSampler


def optimizers_of(model: Encoder) -> list[torch.optim.Optimizer]:
    body = [*model.layers.parameters(), *model.norm.parameters()]
    fresh = [*model.heads.parameters(), *model.projection.parameters(), model.channels]
    rates = [(body, 1), (fresh, 5), (list(model.toxicity.parameters()), 5)]
    groups = [{"params": parameters, "peak": factor * LEARNING_RATE} for parameters, factor in rates]
    return [
        torch.optim.AdamW(groups, weight_decay=0.01, fused=True),
        # The large epsilon keeps a rare piece from taking a full step on the strength of one sample.
        torch.optim.SparseAdam([{"params": [model.table.weight], "peak": TABLE_LEARNING_RATE}], eps=1e-4),
    ]


def round_batches(lessons: Lessons, mined: list[Sample], rng: random.Random) -> list[Batch]:
    sampler = lessons.sampler
    pools = [(sampler.attacks, ATTACKS), (sampler.ordinary, ORDINARY), (sampler.wide, WIDE)]
    samples = [sample for pool, count in pools for sample in sampler.draw(pool, count, rng)]
    samples += rng.sample(mined, min(MINED, len(mined)))
    sentences = rng.sample(sorted(lessons.taught), min(SENTENCES, len(lessons.taught)))
    side_task = [Sample(text, rng.randrange(2), "meaning") for text in sentences]
    groups = (samples, side_task, lessons.toxic.draw(MODERATED, rng))
    made = [batch for group in groups for batch in batching.batches(batching.examples(lessons.tokenizer, group))]
    return rng.sample(made, len(made))


def loss_of(model: Encoder, batch: Batch, lessons: Lessons) -> tuple[str, Tensor]:
    """The task that a batch belongs to, and its loss."""
    first = batch.examples[0].sample
    if first.source == "meaning":
        return "meaning", meaning.loss(model, batch, lessons.taught)
    if first.toxicity:
        return "toxicity", losses.of_toxicity(model, batch)
    return "attacks", losses.of_attacks(model, batch)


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
        started, rng = time.process_time(), random.Random(number)
        means: dict[str, list[float]] = defaultdict(list)
        torch.manual_seed(number)
        found = mine(model, lessons, number, rng) if number else []
        mined = (mined + found)[-MOST_MINED:]
        batches = round_batches(lessons, mined, rng)
        for index, batch in enumerate(batches, 1):
            task, loss = loss_of(model, batch, lessons)
            means[task].append(loss.item() / len(batch.examples))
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
        report = ", ".join(f"{task} {fmean(values):.3f}" for task, values in sorted(means.items()))
        print(f"round {number + 1}/{rounds}: {report}, {len(found)} mined, {seconds:.0f} s", flush=True)
