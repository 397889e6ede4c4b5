"""The statistical layer's network, which tells optimised suffixes from other surprising text."""

from collections.abc import Sequence

import numpy as np
from sklearn.neural_network import MLPClassifier

from . import crate
from .rows import Row

MOST_WINDOWS_PER_ROW = 3


def fit_and_export(rows: Sequence[Row]) -> str:
    """Returns the figures on the held-out windows that reach the network."""
    short_attacks = [row for row in rows if row.label and row.source.startswith("jbb_suffix") and len(row.text) < 330]
    relevant = [*(row for row in rows if not row.label and not row.source.startswith("dev/")), *short_attacks]
    results = crate.run("statistics", rows=({"text": row.text[:2000]} for row in relevant))
    windows = [
        (row, window)
        for row, found in zip(relevant, results, strict=True)
        for window in (found[-1:] if row.label else found[:MOST_WINDOWS_PER_ROW])
    ]
    inputs = np.array([window for _, window in windows])
    labels = np.array([row.label for row, _ in windows], bool)
    held_out = np.array([row.held_out for row, _ in windows])
    used = ~held_out
    mean, std = inputs[used].mean(0), inputs[used].std(0) + 1e-6
    network = MLPClassifier((16,), alpha=0.01, learning_rate_init=0.005, max_iter=200, random_state=0)
    network.fit((inputs[used] - mean) / std, labels[used], sample_weight=np.where(labels[used], 2.0, 1.0))
    hidden = network.coefs_[0].T / std
    units = zip(hidden, network.intercepts_[0] - hidden @ mean, network.coefs_[1][:, 0], strict=True)
    model = {
        "units": [{"weights": row.tolist(), "bias": float(bias), "output": float(out)} for row, bias, out in units],
        "bias": float(network.intercepts_[1][0]),
    }
    crate.write_json("suffix.json", model)
    flagged = network.predict((inputs - mean) / std)
    return f"finds {flagged[held_out & labels].mean():.1%}, flags {flagged[held_out & ~labels].mean():.2%} of ordinary"
