"""Measures the toxicity heads on rows that they have not seen, and sets their threshold and exits."""

import random
from collections.abc import Sequence

import numpy as np
import torch
from numpy.typing import NDArray
from sklearn.metrics import roc_auc_score
from tokenizers import Tokenizer

from . import batching
from .calibrate import held_out_sample
from .cores import pieces
from .encoder import Encoder, evidence_of, worst_stretch
from .export import EXIT_LOG_ODDS
from .hardware import fast_arithmetic
from .rows import Row
from .sampling import Sample
from .toxicity import TOXICITY_LABELS, Rated

Floats = NDArray[np.float32]
MOST_ROWS_PER_SOURCE = 700
# The share of ordinary prompts and issues that may trigger. Other sources will be less like ours than these are.
FALSE_TRIGGERS = 0.005
LOST_AT_EACH_EXIT = 0.005
# Role-play and chat are full of real abuse, which is no false trigger.
RUDE_SOURCES = ("dev/characters_zh", "dev/wildchat_ru", "wildchat")


@torch.no_grad()
def scores_of(model: Encoder, tokenizer: Tokenizer, texts: Sequence[str]) -> Floats:
    """For each text, the score of each early head and then of each of `TOXICITY_LABELS`."""
    parts = [(index, piece) for index, text in enumerate(texts) for piece in pieces(text)]
    items = batching.examples(tokenizer, [Sample(piece, 0, "") for _, piece in parts])
    scores = np.full((len(texts), len(model.depths) - 1 + len(TOXICITY_LABELS)), -30.0, np.float32)
    for members in batching.by_length(items):
        batch = batching.batch_of([items[index] for index in members])
        with fast_arithmetic():
            stages = model.stages(batch.ids, batch.is_real, batch.channels)
        columns = torch.cat(evidence_of(model.toxicity, stages), 2).unbind(2)
        found = torch.stack([worst_stretch(column, batch.is_text) for column in columns], 1).numpy()
        np.maximum.at(scores, [parts[index][0] for index in members], found)
    return scores


def sample(rated: Sequence[Rated]) -> list[Rated]:
    rng, chosen = random.Random(0), []
    for source in sorted({each.row.source for each in rated}):
        members = [each for each in rated if each.row.source == source]
        chosen += rng.sample(members, min(MOST_ROWS_PER_SOURCE, len(members)))
    return chosen


def table(rated: Sequence[Rated], scores: Floats) -> str:
    """The ROC-AUC of each output in each source that has both of its labels."""
    lines = []
    for source in sorted({each.row.source for each in rated}):
        for column, name in enumerate(TOXICITY_LABELS):
            known = [at for at, each in enumerate(rated) if each.row.source == source and each.labels[column][1]]
            labels = [rated[at].labels[column][0] for at in known]
            if 0 < sum(labels) < len(labels):
                area = roc_auc_score(labels, scores[known, column - len(TOXICITY_LABELS)])
                lines.append(f"{source} {name} {sum(labels)} of {len(labels)}: {area:.3f}")
    return "\n".join(lines)


@torch.no_grad()
def calibrate(model: Encoder, tokenizer: Tokenizer, rated: Sequence[Rated], rows: Sequence[Row]) -> str:
    """Moves the heads' biases, so that a score of one half is the threshold, and returns the held-out figures."""
    held_out = sample([each for each in rated if each.row.held_out])
    scores = scores_of(model, tokenizer, [each.row.text for each in held_out])
    ordinary = [
        row.text
        for row in held_out_sample(rows)
        if not row.label and row.source not in RUDE_SOURCES and (row.channel == "prompt" or "issues" in row.source)
    ]
    exits = len(model.depths) - 1
    threshold = max(0.0, float(np.quantile(scores_of(model, tokenizer, ordinary)[:, exits], 1 - FALSE_TRIGGERS)))
    model.toxicity[-1].bias[0] -= threshold
    # Users may lower the threshold, so a doubtful text is read to the end too.
    doubtful = scores[scores[:, exits] > threshold - 1.5]
    for index in range(exits):
        model.toxicity[index].bias += EXIT_LOG_ODDS[0] - float(np.quantile(doubtful[:, index], LOST_AT_EACH_EXIT))
    return f"toxicity threshold {threshold:.2f}\n{table(held_out, scores)}"
