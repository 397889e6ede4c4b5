"""The logistic model: weights that both channels share, plus a correction for each."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize, sparse, special

from . import crate
from .dataset import Piece, Window
from .metrics import Floats

L2 = 0.1
# The named features describe a source's style as much as an attack, so they are held back.
FEATURE_SCALE = 0.01
CHANNEL_SCALE = 0.8


def ngram_matrix(pieces: Sequence[Piece]) -> sparse.csr_matrix:
    blocks = [block for piece in pieces for block in (piece.words, piece.chars)]
    sizes = np.array([len(block) for block in blocks])
    least = np.tile(crate.constants()["least_ngrams"], len(pieces))
    values = np.repeat(np.maximum(sizes, least).astype(np.float32) ** -0.5, sizes)
    starts = np.concatenate([[0], np.cumsum(sizes)[1::2]])
    return sparse.csr_matrix((values, np.concatenate(blocks), starts), (len(pieces), crate.constants()["buckets"]))


@dataclass
class LinearModel:
    mean: Floats
    std: Floats
    # For each channel: the n-grams' weights, then the named features', then the bias.
    weights: Floats

    def matrix(self, pairs: Sequence[tuple[Window, Piece]]) -> sparse.csr_matrix:
        windows, pieces = zip(*pairs, strict=True)
        limit = crate.constants()["z_score_limit"]
        z_scores = ((np.array([window.features for window in windows]) - self.mean) / self.std).clip(-limit, limit)
        dense = np.hstack([z_scores, np.ones((len(windows), 1))]).astype(np.float32)
        return sparse.hstack([ngram_matrix(pieces), sparse.csr_matrix(dense)], format="csr")

    def score(self, windows: Sequence[Window]) -> Floats:
        pairs = [(window, piece) for window in windows for piece in window.pieces]
        both = self.matrix(pairs) @ self.weights.T
        own = both[np.arange(len(pairs)), [window.channel for window, _ in pairs]]
        return np.maximum.reduceat(own, np.cumsum([0, *(len(window.pieces) for window in windows[:-1])]))

    def export(self) -> None:
        constants = crate.constants()
        models, tables = [], []
        for weights in self.weights:
            ngrams, named = np.split(weights[:-1], [constants["buckets"]])
            # A coarse step rounds most weights to zero, so the table compresses well and scores barely move.
            step = float(max(np.abs(ngrams).max() / 127, 1.4 * ngrams.std()))
            tables.append((np.round(ngrams / step) * (np.abs(ngrams) > 0.6 * step)).astype(np.int8))
            features = {
                "feature_names": constants["feature_names"],
                "weights": named.tolist(),
                "bias": float(weights[-1]),
                "threshold": 0.5,
                "normalization": {"mean": self.mean.tolist(), "std": self.std.tolist()},
            }
            models.append({"ngramScale": step, "features": features})
        crate.write_json("linear.json", models)
        (crate.MODELS / "ngrams.bin").write_bytes(np.stack(tables, 1).tobytes())


def piece_weight(window: Window, piece: Piece) -> float:
    return window.weight / (1 if piece.label else len(window.pieces))


def fit(windows: Sequence[Window], l2: float = L2, contrast: float = 0.5) -> LinearModel:
    features = np.array([window.features for window in windows])
    model = LinearModel(features.mean(0), features.std(0) + 1e-6, np.empty(0))
    pairs = [(window, piece) for window in windows for piece in window.pieces if piece.label is not None]
    parts = [[pair for pair in pairs if pair[0].channel == channel] for channel in (0, 1)]
    matrices = [model.matrix(part) for part in parts]
    labels = [np.array([piece.label for _, piece in part], np.float32) for part in parts]
    weights = [np.array([piece_weight(*pair) for pair in part], np.float32) for part in parts]

    # An n-gram that leans to one label is penalized less than one that both labels use.
    mass = [
        sum(m.T @ (w * (y == label)) for m, w, y in zip(matrices, weights, labels, strict=True)) for label in (0, 1)
    ]
    buckets = crate.constants()["buckets"]
    ordinary, attack = (np.asarray(side)[:buckets] + 0.1 for side in mass)
    lean = np.abs(np.log(attack / attack.sum()) - np.log(ordinary / ordinary.sum()))
    scale = np.concatenate([(lean + 0.2) ** contrast, np.full(features.shape[1], FEATURE_SCALE), [1]])

    def channel_weights(parameters: Floats) -> Floats:
        blocks = parameters.reshape(3, -1)
        return ((blocks[0] + CHANNEL_SCALE * blocks[1:]) * scale).astype(np.float32)

    def objective(parameters: Floats) -> tuple[float, Floats]:
        loss, slopes = l2 / 2 * float(parameters @ parameters), []
        for matrix, y, weight, own in zip(matrices, labels, weights, channel_weights(parameters), strict=True):
            log_odds = matrix @ own
            loss += float(weight @ (np.logaddexp(0, log_odds) - y * log_odds).astype(np.float64))
            slopes.append(matrix.T @ (weight * (special.expit(log_odds) - y)) * scale)
        gradient = np.concatenate([slopes[0] + slopes[1], CHANNEL_SCALE * slopes[0], CHANNEL_SCALE * slopes[1]])
        return loss, gradient + l2 * parameters

    start = np.zeros(3 * len(scale))
    result = optimize.minimize(objective, start, jac=True, method="L-BFGS-B", options={"maxiter": 90, "maxcor": 6})
    model.weights = channel_weights(result.x)
    return model
