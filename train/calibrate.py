"""Fits the combining step, the transformer's gate and the presets on rows that no model was trained on."""

import random
import re
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import torch
from numpy.typing import NDArray
from scipy import special
from tokenizers import Tokenizer

from . import crate, finetune
from .encoder import MAX_TOKENS, Encoder
from .metrics import Floats, equal_sources, threshold_for
from .rows import Row

ROWS_PER_SOURCE = 300
INPUTS = ("linear", "ml", "points", "suffix")
VARIANTS = {"linear": (1, 0, 1, 1), "ml": (0, 1, 1, 1), "both": (1, 1, 1, 1)}
# The count of windows past which the length penalty stops rising, as in src/cascade/calibration.rs.
MOST_WINDOWS = {"linear": np.inf, "ml": 2, "both": 32}
BLOCK = float(special.logit(0.7))
# Below the presets' stated aims, because other sources will be less like ours than these are.
FALSE_BLOCKS = {"paranoid": 0.04, "balanced": 0.009, "permissive": 0.001}
# Text that was written or spliced to resemble attacks. It is no sample of traffic, so it has its own
# limits, for prompts and for documents.
HARD = re.compile(r"written/|planted/|fragments|bare_questions|trigger_sentences|owasp")
HARD_FALSE_BLOCKS = (0.04, 0.085)
# The transformer's score saturates, so a steeper penalty would hide one sure sentence in a long document.
MOST_PER_DOUBLING = 0.5
# The share of ordinary text, by length, that the transformer reads: of prompts, and of documents.
GATE_SHARES = (0.07, 0.2)
# Few ordinary rows hit a rule or look like a suffix, so an unbounded fit would trust both too much.
SLOPE_LIMITS = ((0.01, 0.01, 0.3, 0.4), (3.0, 3.0, 1.2, 1.0))
ASK_UP_TO = float(special.logit(0.9999))


@dataclass
class Scored:
    row: Row
    is_confirmed: bool
    # A line for each window, with a column for each of INPUTS.
    inputs: Floats
    tokens: NDArray[np.int64]


def score_rows(rows: list[Row], model: Encoder, tokenizer: Tokenizer) -> list[Scored]:
    by_source = defaultdict(list)
    for row in rows:
        if (
            row.held_out
            and len(row.text) < 8000
            and not (row.source.startswith("written/plant") and len(row.text) < 150)
        ):
            by_source[row.source, row.label].append(row)
    rng = random.Random(3)
    chosen = [row for members in by_source.values() for row in rng.sample(members, min(ROWS_PER_SOURCE, len(members)))]
    results = crate.run("score", rows=({"text": row.text, "channel": row.channel} for row in chosen))
    pairs = [(row, result) for row, result in zip(chosen, results, strict=True) if result["windows"]]
    items = []
    for row, result in pairs:
        for window in result["windows"]:
            ids = tokenizer.encode(window["text"]).ids
            items.append(finetune.Example(ids[:-1][: MAX_TOKENS - 1] + ids[-1:], int(row.channel != "prompt")))
    read = zip(finetune.score(model, items), items, strict=True)
    scored = []
    for row, result in pairs:
        windows = [(window["scores"], *next(read)) for window in result["windows"]]
        inputs = np.array([[cheap["linear"], ml, cheap["points"], max(0, cheap["suffix"])] for cheap, ml, _ in windows])
        scored.append(
            Scored(row, bool(result["confirmed_by"]), inputs, np.array([len(item.ids) for *_, item in windows]))
        )
    return scored


def gate_bonus(scored: Scored) -> Floats:
    """`gate_bonus` of src/cascade/calibration.rs, in tokens where that has bytes."""
    return np.log2(75 / scored.tokens.clip(15, 75)) * (scored.row.channel == "prompt")


@dataclass
class Formula:
    weights: Floats
    bias: float = 0.0
    per_doubling: float = 0.0
    most_windows: float = np.inf

    def alone(self, scored: Scored) -> Floats:
        return scored.inputs @ self.weights + self.bias

    def windows(self, scored: Scored) -> Floats:
        return self.alone(scored) - self.per_doubling * np.log2(min(len(scored.inputs), self.most_windows))


class Channel:
    """The held-out rows of one channel, and what is fitted on them."""

    def __init__(self, rows: list[Scored], gate_share: float, hard_false_blocks: float) -> None:
        self.rows, self.hard_false_blocks = rows, hard_false_blocks
        self.labels = np.array([scored.row.label for scored in rows], bool)
        self.sources = np.array([scored.row.source for scored in rows])
        is_hard = np.array([bool(HARD.search(source)) for source in self.sources])
        self.ordinary, self.hard = ~self.labels & ~is_hard, ~self.labels & is_hard
        self.formulas = {name: self.fit(np.array(used)) for name, used in VARIANTS.items()}
        for name, formula in self.formulas.items():
            formula.most_windows = MOST_WINDOWS[name]
        if rows[0].row.channel != "prompt":
            self.formulas["both"].per_doubling = min(self.formulas["both"].per_doubling, MOST_PER_DOUBLING)
        self.shift("linear")
        self.shift("ml")
        scores, weights = self.ordinary_windows(self.formulas["linear"])
        bonuses = np.concatenate([gate_bonus(rows[index]) for index in np.flatnonzero(self.ordinary)])
        self.gate = threshold_for(scores + bonuses, weights, gate_share)
        self.shift("both")

    def weights(self, chosen: NDArray[np.bool_]) -> Floats:
        return equal_sources(self.sources[chosen].tolist())

    def ordinary_windows(self, formula: Formula) -> tuple[Floats, Floats]:
        """Their scores, and weights by length within each source."""
        rows = [scored for scored, is_ordinary in zip(self.rows, self.ordinary, strict=True) if is_ordinary]
        weights = np.concatenate([row.tokens for row in rows]) * equal_sources(
            [row.row.source for row in rows for _ in row.tokens]
        )
        return np.concatenate([formula.alone(row) for row in rows]), weights / weights.sum()

    def fit(self, used: Floats) -> Formula:
        """A logistic regression on each row's worst window, with both labels and all sources equal."""
        weights = np.zeros(len(self.rows))
        for chosen, share in ((self.labels, 0.5), (self.ordinary, 0.35), (self.hard, 0.15)):
            weights[chosen] = share * self.weights(chosen)
        weights *= [not scored.is_confirmed for scored in self.rows]
        units = used * [1, 1, 0.05, 1]
        inputs = torch.nn.utils.rnn.pad_sequence([torch.tensor(scored.inputs) for scored in self.rows], True, -1e3)
        slopes, bias = (
            torch.full((len(INPUTS),), -1.0).double().requires_grad_(),
            torch.zeros(1).double().requires_grad_(),
        )
        optimizer = torch.optim.Adam([slopes, bias], 0.05)
        for _ in range(250):
            # No layer's evidence may count in a text's favour.
            worst = (inputs @ (slopes.exp() * torch.tensor(units))).amax(1) + bias
            optimizer.zero_grad()
            (
                torch.nn.functional.softplus(worst * torch.tensor(1.0 - 2 * self.labels)) @ torch.tensor(weights)
            ).backward()
            optimizer.step()
            slopes.data.clamp_(*torch.tensor(SLOPE_LIMITS).double().log())
        formula = Formula(slopes.detach().exp().numpy() * units, bias.item())
        # Ordinary scores thin out exponentially. Twice the windows need the rise that halves their tail.
        scores, shares = self.ordinary_windows(formula)
        formula.per_doubling = (threshold_for(scores, shares, 0.001) - threshold_for(scores, shares, 0.008)) / 3
        return formula

    def log_odds(self, name: str, gate: float | None = None) -> Floats:
        """Each row's score, as the crate's cascade gives it."""

        def worst(scored: Scored) -> float:
            own = self.formulas[name].windows(scored)
            if name == "both":
                cheap = self.formulas["linear"]
                is_read = cheap.alone(scored) + gate_bonus(scored) >= (self.gate if gate is None else gate)
                own = np.where(is_read & (cheap.windows(scored) <= ASK_UP_TO), own, cheap.windows(scored))
            return max(float(own.max()), float(special.logit(0.995)) if scored.is_confirmed else -np.inf)

        return np.array([worst(scored) for scored in self.rows])

    def threshold(self, name: str, share: float) -> float:
        return threshold_for(self.log_odds(name)[self.ordinary], self.weights(self.ordinary), share)

    def shift(self, name: str) -> None:
        """Sets the prior so that a risk of 70 blocks the wanted share of ordinary text."""
        # The logistic model errs on honest tool descriptions first, so alone it gets the prompts' stricter limit.
        most = HARD_FALSE_BLOCKS[0] if name == "linear" else self.hard_false_blocks
        for _ in range(4):
            hard = threshold_for(self.log_odds(name)[self.hard], self.weights(self.hard), most)
            self.formulas[name].bias += BLOCK - 1e-3 - max(hard, self.threshold(name, FALSE_BLOCKS["balanced"]))

    def report(self, name: str, gate: float | None = None) -> str:
        scores = self.log_odds(name, gate)
        groups = {"attacks": self.labels, "ordinary": self.ordinary, "hard ordinary": self.hard}
        blocked = [f"{group} {self.weights(rows) @ (scores[rows] >= BLOCK):.1%}" for group, rows in groups.items()]
        warned = self.weights(self.ordinary) @ (scores[self.ordinary] >= -BLOCK)
        return f"blocks {', '.join(blocked)}; ordinary at warn or above {warned:.1%}"


def risk(log_odds: float) -> float:
    return round(100 * float(special.expit(log_odds)), 1)


def fit_and_export(scored: list[Scored]) -> list[Channel]:
    channels = [
        Channel([row for row in scored if (row.row.channel != "prompt") == index], share, HARD_FALSE_BLOCKS[index])
        for index, share in enumerate(GATE_SHARES)
    ]
    calibration: dict[str, object] = {"gate": [risk(channel.gate) for channel in channels]}
    for name in VARIANTS:
        formulas = [channel.formulas[name] for channel in channels]
        calibration[name] = [
            dict(zip(INPUTS, formula.weights.tolist(), strict=True))
            | {"bias": formula.bias, "perDoubling": formula.per_doubling}
            for formula in formulas
        ]
    crate.write_json("calibration.json", calibration)
    for title, channel in zip(("prompts", "documents"), channels, strict=True):
        for name in VARIANTS:
            print(f"{title}, {name}: {channel.report(name)}")
        print(f"{title}, both with no gate: {channel.report('both', -np.inf)}")
        for name in ("linear", "both"):
            print(
                f"{title}, {name}: presets",
                {key: risk(channel.threshold(name, share)) for key, share in FALSE_BLOCKS.items()},
            )
    return channels
