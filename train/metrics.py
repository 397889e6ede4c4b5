"""Figures on held-out data. Each is a mean over sources, so that a large one does not drown the others."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .dataset import Window
from .rows import COMPARISON_SOURCES

Floats = NDArray[np.floating]


def equal_sources(sources: Sequence[object]) -> Floats:
    """Row weights that sum to 1. A source of few rows counts less, since its figure is mostly noise."""
    sizes = Counter(sources)
    weights = np.array([min(1.0, sizes[source] / 60) / sizes[source] for source in sources])
    return weights / weights.sum()


def threshold_for(scores: Floats, weights: Floats, share: float) -> float:
    """The score above which `share` of the weight lies."""
    order = np.argsort(-scores)
    return float(scores[order][np.searchsorted(np.cumsum(weights[order]), share)])


def summary(windows: Sequence[Window], scores: Floats) -> str:
    """Recall at 1% false positives by channel: on whole unseen sources, and on unseen groups of the others."""
    parts = []
    for channel, name in enumerate(("prompt", "document")):
        ordinary = [index for index, window in enumerate(windows) if window.channel == channel and not window.label]
        threshold = threshold_for(scores[ordinary], equal_sources([windows[i].source for i in ordinary]), 0.01)
        for is_whole, kind in ((True, "sources"), (False, "groups")):
            attacks = [
                index
                for index, window in enumerate(windows)
                if window.channel == channel
                and window.label
                and (window.source.removesuffix("/replanted") in COMPARISON_SOURCES) == is_whole
            ]
            recall = equal_sources([windows[i].source for i in attacks]) @ (scores[attacks] > threshold)
            parts.append(f"{name} {kind} {100 * recall:.1f}")
    return ", ".join(parts)
