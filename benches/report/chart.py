"""The chart of each kernel's speed beside its peers."""

from pathlib import Path

import matplotlib
from matplotlib.figure import Figure


def label(ratio: float) -> str:
    return "" if not ratio else f" {ratio:.0f}" if ratio >= 100 else f" {ratio:.2g}"


def draw(ratios: dict[str, dict[str, float]], ours: list[str], path: Path) -> None:
    """`ratios` is by circuit and then by workload or peer, as times KLU's speed."""
    matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "pddc", "font.size": 9})
    figure = Figure(figsize=(11, 6), layout="constrained")
    for axes, (circuit, row) in zip(figure.subplots(2, 3, sharey=True).flat, ratios.items()):
        colours = ["#1f6fb2" if name in ours else "#9a9a9a" for name in row]
        bars = axes.barh(list(row), list(row.values()), color=colours, log=True)
        axes.bar_label(bars, [label(ratio) for ratio in row.values()])
        axes.set(title=circuit, xlim=(0.02, 5000), ylim=(len(row) - 0.4, -0.6))
        axes.minorticks_off()
        axes.spines[["top", "right"]].set_visible(False)
    figure.supxlabel("Speed per point, as times KLU's")
    figure.savefig(path, metadata={"Date": None, "Creator": None})
