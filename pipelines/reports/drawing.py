"""Draws charts as SVG to go inside a page. They are a phone wide, and their text stays text."""

import io
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib.style
import pandas as pd
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pipelines.reports.computation import Step

_WIDTH, _HEIGHT, _ROW = 340, 220, 31  # in the units of the SVG, each about a pixel
_INK, _MUTED, _RULE, _BLUE, _ORANGE = "#1c2430", "#5a6574", "#e3e7ec", "#1f4e79", "#c0560f"
# The other lines are broken too, so that they differ on paper and to colour-blind readers.
_PENS = ((_BLUE, "-"), (_ORANGE, (0, (4, 1.5))), (_MUTED, (0, (1, 1.5))))
_BACKING = {"facecolor": "white", "linewidth": 0, "pad": 0}  # keeps a waterfall's ties out of its words
_STYLE = {
    "svg.fonttype": "none",
    "font.size": 12,
    "text.color": _INK,
    "text.parse_math": False,
    "axes.edgecolor": _MUTED,
    "axes.labelcolor": _MUTED,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "grid.color": _RULE,
    "xtick.color": _MUTED,
    "ytick.color": _MUTED,
    "ytick.major.size": 0,
}


@dataclass(frozen=True)
class Chart:
    title: str
    unit: str
    description: str
    """What the chart shows, in words: its caption and its text alternative."""
    svg: Markup


def line_svg(
    name: str,
    lines: Mapping[str, pd.Series],
    *,
    ticks: Mapping[int, str] | None = None,
    mark: tuple[int, float] | None = None,
    from_zero: bool = True,
) -> Markup:
    """Up to three lines over the 120 months, or over `ticks`. `mark` rings a binding month."""
    with _axes(name, _HEIGHT, left=46, right=22, top=32, bottom=24 if ticks else 38) as axes:
        for (label, values), (colour, dashes) in zip(lines.items(), _PENS[: len(lines)], strict=True):
            marker = "." if ticks else None
            axes.plot(values.index, values, label=label, color=colour, linestyle=dashes, lw=2, marker=marker)
        if ticks:
            axes.set_xticks(list(ticks), list(ticks.values()))
        else:
            axes.set(xlim=(0, 120), xticks=range(0, 121, 24), xlabel="Month")
        if mark:
            axes.axvline(mark[0], color=_INK, linewidth=0.8, linestyle=":", clip_on=False)
            axes.plot(*mark, "o", color=_INK, fillstyle="none", ms=9, mew=1.5, clip_on=False, label="Binds")
        _set_levels(axes, from_zero)
        spacing = {"borderpad": 0, "handlelength": 1.4, "handletextpad": 0.4, "columnspacing": 1}
        axes.legend(loc=(-0.1, 1.09), ncols=3, frameon=False, **spacing)
        return _svg(axes)


def _set_levels(axes: Axes, from_zero: bool) -> None:
    """Round levels, with the top one clear of the lines. A small dip below zero gets no level of its own."""
    low, high = axes.dataLim.intervaly
    if from_zero:
        low, high = min(low, 0), max(high, 0)
    margin = (high - low) / 30 or 1
    levels = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, high + margin)
    axes.set_yticks(levels, [_minus(f"{level + 0:,.10g}") for level in levels])
    axes.set_ylim(low - margin if low else 0, levels[-1])
    axes.grid(axis="y")
    if low < 0:
        axes.axhline(0, color=_MUTED, linewidth=0.8, zorder=1)


def _minus(number: str) -> str:
    return number.replace("-", "\N{MINUS SIGN}")


def waterfall_svg(name: str, steps: Sequence[Step]) -> Markup:
    """A row a step: its title and amount, over a bar that starts where the last one ended."""
    with _axes(name, _ROW * len(steps), left=1, right=1, top=0, bottom=0) as axes:
        axes.set_axis_off()
        axes.use_sticky_edges = False
        axes.margins(x=0.005)
        across, running = axes.get_yaxis_transform(), 0.0
        for row, step in enumerate(steps):
            start = 0 if step.total else running
            running = start + step.amount
            colour = _BLUE if step.total else "#3f8f63" if step.amount >= 0 else _ORANGE
            axes.barh(row + 0.75, step.amount, left=start, height=0.32, color=colour, linewidth=0)
            if row + 1 < len(steps):
                axes.plot([running] * 2, [row + 0.59, row + 1.91], color="#aab3bf", linewidth=0.6, zorder=0)
            amount = f"{step.amount:{'' if step.total or not step.amount else '+'},.0f}"
            weight = "bold" if step.total else "normal"
            lettering: dict[str, Any] = {"transform": across, "weight": weight, "bbox": _BACKING}
            axes.text(0, row + 0.46, step.title, **lettering)
            axes.text(1, row + 0.46, _minus(amount), horizontalalignment="right", **lettering)
        axes.set_ylim(len(steps), 0)
        return _svg(axes)


@contextmanager
def _axes(name: str, height: int, *, left: int, right: int, top: int, bottom: int) -> Iterator[Axes]:
    """`name` seeds the SVG's ids: the same on every run, and unlike those of the page's other charts."""
    with matplotlib.style.context(["default", _STYLE | {"svg.hashsalt": name}]):
        figure = Figure(figsize=(_WIDTH / 72, height / 72))
        box = (left / _WIDTH, bottom / height, 1 - (left + right) / _WIDTH, 1 - (top + bottom) / height)
        yield figure.add_axes(box)


def _svg(axes: Axes) -> Markup:
    """The bare element, without what would clash in a page: a style sheet, group ids and a font."""
    file = io.StringIO()
    figure = axes.get_figure(root=True)
    assert figure
    metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
    figure.savefig(file, format="svg", metadata=metadata, transparent=True)
    svg = file.getvalue()
    svg = re.sub(r'<style.*?</style>|(?<=<g) id="\w[^"]*"|font-family:[^;"]*;?', "", svg[svg.index("<svg") :])
    return Markup(re.sub(r"\s+", " ", svg))
