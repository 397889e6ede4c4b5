"""The statistical layer's network, which tells optimised suffixes from other surprising text."""

from collections.abc import Sequence

import numpy as np
from sklearn.neural_network import MLPClassifier

from . import crate
from .dataset import Window


def fit_and_export(windows: Sequence[Window]) -> str:
    """Returns the figures on held-out windows."""
    relevant = [window for window in windows if not window.label or window.source.startswith("jbb_suffix")]
    inputs = np.array([window.statistics for window in relevant])
    labels = np.array([window.label for window in relevant], bool)
    held_out = np.array([window.held_out for window in relevant])
    is_asked = np.array([window.peak_bits for window in relevant]) >= crate.constants()["min_suffix_bits"]
    used = is_asked & ~held_out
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
    flagged = is_asked & network.predict((inputs - mean) / std)
    return f"finds {flagged[held_out & labels].mean():.1%}, flags {flagged[held_out & ~labels].mean():.2%} of ordinary"
