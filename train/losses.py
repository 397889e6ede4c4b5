"""What the attack heads and the toxicity heads are trained to give."""

import torch
from torch import Tensor
from torch.nn import functional

from .batching import Batch
from .encoder import Encoder, evidence_of, worst_stretch
from .hardware import fast_arithmetic

# Some labels are wrong, and no score should be pushed to infinity for them.
LOW_TARGET, HIGH_TARGET = 0.001, 0.995
TOKEN_DROPOUT = 0.06
EXIT_SHARE = 0.25
CATEGORY_SHARE = 0.5
# Each task's harmless text is nearly always harmless to the other too, and costs nothing more to learn from.
OTHER_TASK_SHARE = 0.12


def cross_entropy(log_odds: Tensor, is_positive: Tensor) -> Tensor:
    targets = torch.where(is_positive, HIGH_TARGET, LOW_TARGET)
    return functional.binary_cross_entropy_with_logits(log_odds, targets, reduction="none")


def row_losses(evidence: Tensor, inside: Tensor, is_text: Tensor, is_exact: Tensor) -> Tensor:
    """The worst stretch of the tokens `inside` must score high, and the worst of a row that has none low.

    Single tokens are taught too where their label is known, since their evidence outlines a signal.
    """
    is_positive = inside.any(1)
    worst = worst_stretch(evidence, torch.where(is_positive.unsqueeze(1), inside, is_text))
    # A piece of a longer attack may hold none of it. Learning those by heart makes the model fire on ordinary text.
    trust = torch.where(is_positive & ~is_exact, worst.detach().sigmoid() ** 0.2, 1.0)
    by_token = cross_entropy(evidence, inside)

    def mean(chosen: Tensor) -> Tensor:
        return (by_token * chosen).sum(1) / chosen.sum(1).clamp_min(8)

    found = cross_entropy(worst, is_positive) + torch.where(is_exact, 0.4, 0.05) * mean(inside)
    return trust * found + 0.4 * mean(is_text & ~inside)


def over_stages(evidence: list[Tensor], inside: Tensor, batch: Batch) -> Tensor:
    """Each row's loss on the first output of every head."""
    is_exact = torch.tensor([example.sample.is_exact for example in batch.examples])
    *exits, final = (row_losses(head[..., 0], inside, batch.is_text, is_exact) for head in evidence)
    return final + EXIT_SHARE * torch.stack(exits).sum(0)


def stages_of(model: Encoder, batch: Batch) -> list[Tensor]:
    is_seen = batch.is_real & ((torch.rand(batch.ids.shape) > TOKEN_DROPOUT) | ~batch.is_text)
    with fast_arithmetic():
        return model.stages(batch.ids, is_seen, batch.channels)


def of_attacks(model: Encoder, batch: Batch) -> Tensor:
    stages, nothing = stages_of(model, batch), torch.zeros_like(batch.inside)
    as_toxic = over_stages(evidence_of(model.toxicity, stages), nothing, batch) * ~batch.inside.any(1)
    return (over_stages(evidence_of(model.heads, stages), batch.inside, batch) + OTHER_TASK_SHARE * as_toxic).sum()


def of_toxicity(model: Encoder, batch: Batch) -> Tensor:
    stages, nothing = stages_of(model, batch), torch.zeros_like(batch.inside)
    labels, weights = torch.tensor([example.sample.toxicity for example in batch.examples]).permute(2, 1, 0)
    insides = batch.inside & labels.bool().unsqueeze(2)
    evidence = evidence_of(model.toxicity, stages)
    total = weights[0] * over_stages(evidence, insides[0], batch)
    is_exact = torch.zeros(len(batch.examples), dtype=torch.bool)
    for column in range(1, len(labels)):
        by_row = row_losses(evidence[-1][..., column], insides[column], batch.is_text, is_exact)
        total = total + CATEGORY_SHARE * weights[column] * by_row
    return (total + OTHER_TASK_SHARE * over_stages(evidence_of(model.heads, stages), nothing, batch)).sum()
