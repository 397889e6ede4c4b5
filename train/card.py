"""The model card's plot."""

from collections import Counter
from collections.abc import Sequence

from matplotlib import pyplot
from sklearn.metrics import roc_curve

from . import crate
from .calibrate import Result


def plot_roc(results: Sequence[Result]) -> None:
    figure, plots = pyplot.subplots(1, 2, figsize=(9, 3.6), sharey=True, layout="constrained")
    for plot, channel in zip(plots, ("prompt", "document"), strict=True):
        shown = [each for each in results if each.row.channel == channel and not each.row.source.startswith("long/")]
        sizes = Counter((each.row.source, each.row.label) for each in shown)
        labels = [each.row.label for each in shown]
        weights = [1 / max(100, sizes[each.row.source, each.row.label]) for each in shown]
        for name, risks in (("full", [each.risk for each in shown]), ("lite", [each.lite_risk for each in shown])):
            false_blocks, caught, _ = roc_curve(labels, risks, sample_weight=weights)
            plot.semilogx(100 * false_blocks, 100 * caught, label=name)
        plot.set(
            title=f"{channel.title()}s, held out", xlabel="Ordinary rows blocked, %", xlim=(0.05, 30), ylim=(0, 100)
        )
        plot.set_xticks([0.1, 1, 10], ["0.1", "1", "10"])
        plot.grid(alpha=0.3)
    plots[0].set_ylabel("Attacks blocked, %")
    plots[1].legend(loc="lower right")
    figure.savefig(crate.MODELS / "roc.png", dpi=90)
