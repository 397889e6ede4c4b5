"""The figures of the model card: the ROC plot and the named features' importance."""

import numpy as np
from matplotlib import pyplot
from sklearn.metrics import roc_curve

from . import crate
from .calibrate import Channel
from .linear import LinearModel

CURVES = {"linear": "without the transformer", "ml": "without the logistic model", "both": "all layers"}


def plot_roc(channels: list[Channel]) -> None:
    figure, plots = pyplot.subplots(1, 2, figsize=(9, 3.6), sharey=True, layout="constrained")
    for plot, channel, title in zip(plots, channels, ("Prompts", "Documents"), strict=True):
        weights = np.zeros(len(channel.rows))
        for chosen in (channel.labels, channel.ordinary):
            weights[chosen] = channel.weights(chosen)
        for name, label in CURVES.items():
            false_blocks, caught, _ = roc_curve(channel.labels, channel.log_odds(name), sample_weight=weights)
            plot.semilogx(100 * false_blocks, 100 * caught, label=label)
        plot.set(title=f"{title}, held out", xlabel="Ordinary rows blocked, %", xlim=(0.05, 30), ylim=(0, 100))
        plot.set_xticks([0.1, 1, 10], ["0.1", "1", "10"])
        plot.grid(alpha=0.3)
    plots[0].set_ylabel("Attacks blocked, %")
    plots[1].legend(loc="lower right")
    figure.savefig(crate.MODELS / "roc.png", dpi=90)


def feature_importance(model: LinearModel) -> str:
    """The features that move the log-odds most for one standard deviation, in each channel."""
    names = crate.constants()["feature_names"]
    lines = []
    for channel, weights in zip(("prompts", "documents"), model.weights[:, -1 - len(names) : -1], strict=True):
        ranked = np.argsort(-np.abs(weights))[:6]
        lines.append(f"{channel}: " + ", ".join(f"`{names[index]}` {weights[index]:+.2f}" for index in ranked))
    return "\n".join(lines)
