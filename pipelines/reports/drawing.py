"""Draws charts as SVG to go inside a page. They are a phone wide, and their text stays text."""

import io
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib.style
import numpy as np
import pandas as pd
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from pipelines.reports.chart import Chart as Chart
from pipelines.reports.computation import Step
from stress.flows import Flags, Floats

_WIDTH, _HEIGHT, _ROW = 340, 220, 31  # in the units of the SVG, each about a pixel
_INK, _MUTED, _RULE, _BLUE, _ORANGE = "#1c2430", "#5a6574", "#e3e7ec", "#1f4e79", "#c0560f"
# The other lines are broken too, so that they differ on paper and to colour-blind readers.
_PENS = ((_BLUE, "-"), (_ORANGE, (0, (4, 1.5))), (_MUTED, (0, (1, 1.5))))
_BACKING = {"facecolor": "white", "linewidth": 0, "pad": 0}  # keeps a waterfall's ties out of its words
# A heat map's borders. The broken one is drawn over the other, and shows there too.
_BORDERS: tuple[dict[str, Any], ...] = (
    {"color": _INK, "linewidth": 4, "capstyle": "projecting"},
    {"color": "#1673d1", "linewidth": 2, "linestyle": (0, (2, 1))},
)
_MOST_COLUMNS, _MOST_ROWS = 6, 20  # that a heat map has room to label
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


def line_svg(
    name: str,
    lines: Mapping[str, pd.Series],
    *,
    ticks: Mapping[int, str] | None = None,
    mark: tuple[int, float] | None = None,
    from_zero: bool = True,
    interval: tuple[pd.Series, pd.Series] | None = None,
    across: str = "",
) -> Markup:
    """Up to three lines over the 120 months, or over `ticks`. `mark` rings a binding month.

    `interval` is the second line's, and `across` names the ticks.
    """
    with _axes(name, _HEIGHT, left=46, right=22, top=32, bottom=24 if ticks and not across else 38) as axes:
        if interval and ticks:
            axes.vlines(interval[0].index, *interval, color=_ORANGE, linewidth=5, alpha=0.25)
        elif interval:
            axes.fill_between(interval[0].index, *interval, color=_ORANGE, linewidth=0, alpha=0.15)
        for (label, values), (colour, dashes) in zip(lines.items(), _PENS[: len(lines)], strict=True):
            marker = "." if ticks else None
            axes.plot(values.index, values, label=label, color=colour, linestyle=dashes, lw=2, marker=marker)
        if ticks:
            axes.set_xticks(list(ticks), list(ticks.values()))
            axes.set_xlabel(across)
        else:
            axes.set(xlim=(0, 120), xticks=range(0, 121, 24), xlabel="Month")
        if mark:
            axes.axvline(mark[0], color=_INK, linewidth=0.8, linestyle=":", clip_on=False)
            axes.plot(*mark, "o", color=_INK, fillstyle="none", ms=9, mew=1.5, clip_on=False, label="Binds")
        _set_levels(axes, from_zero)
        spacing = {"borderpad": 0, "handlelength": 1.4, "handletextpad": 0.4, "columnspacing": 1}
        axes.legend(loc=(-0.1, 1.09), ncols=3, frameon=False, **spacing)
        return _svg(axes)


def roc_svg(name: str, curves: Mapping[str, pd.Series]) -> Markup:
    """Up to two curves in percent, each with an upright line at its widest gap from the diagonal."""
    with _axes(name, _HEIGHT, left=46, right=22, top=32, bottom=38) as axes:
        axes.plot([0, 100], [0, 100], color=_MUTED, linewidth=0.6)
        for (label, curve), (colour, dashes) in zip(curves.items(), _PENS[::2], strict=False):
            axes.plot(curve.index, curve, label=label, color=colour, linestyle=dashes, lw=2)
            at = np.abs(curve.to_numpy() - curve.index).argmax()
            axes.plot([curve.index[at]] * 2, [curve.index[at], curve.iloc[at]], color=colour, linewidth=0.8)
        axes.set(xlim=(0, 100), ylim=(0, 101), xlabel="Percent of the other loans")
        axes.grid(axis="y")
        axes.legend(
            loc=(-0.1, 1.09), ncols=2, frameon=False, borderpad=0, handlelength=1.4, handletextpad=0.4
        )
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


def heat_map_svg(
    name: str,
    cells: Floats,
    *,
    span: tuple[float, float],
    columns: Sequence[str],
    rows: Sequence[str],
    titles: tuple[str, str],
    marked: tuple[str, Flags],
    regions: Mapping[str, Flags],
) -> Markup:
    """`cells` are [row, column], from the bottom left, coloured over `span`. Up to two regions get a border.

    The colours only darken, so they read in grey too, and stay light enough for the cells' numbers.
    """
    top, bottom = 62, 100
    height = top + bottom + min(max(24 * len(rows), 190), 400)
    with _axes(name, height, left=58, right=8, top=top, bottom=bottom) as axes:
        levels = MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(*span)
        shades = ListedColormap(matplotlib.colormaps["YlOrBr"](np.linspace(0.03, 0.62, len(levels) - 1)))
        edges = (np.arange(count + 1) - 0.5 for count in (len(columns), len(rows)))
        mesh = axes.pcolormesh(*edges, cells, cmap=shades, norm=BoundaryNorm(levels, shades.N, clip=True))
        scale = axes.inset_axes((0.03, -76 / (height - top - bottom), 0.94, 9 / (height - top - bottom)))
        axes.figure.colorbar(mesh, cax=scale, orientation="horizontal").outline.set_visible(False)
        scale.set_xticks(levels, [_minus(f"{level + 0:,.10g}") for level in levels], size=10)

        if len(columns) <= 2 * _MOST_COLUMNS and len(rows) <= _MOST_ROWS:
            wide = len(columns) <= _MOST_COLUMNS
            for (row, column), amount in np.ndenumerate(cells):
                number = _minus(f"{amount:z,.{int(wide and max(map(abs, span)) < 1000)}f}")
                axes.text(column, row, number, ha="center", va="center_baseline", size=11 if wide else 8)
        label, flags = marked
        row, column = np.argwhere(flags)[0]
        box = Rectangle((column - 0.42, row - 0.36), 0.84, 0.72, fill=False, ec=_INK, lw=1.3, label=label)
        axes.add_patch(box)
        for (label, inside), pen in zip(regions.items(), _BORDERS[: len(regions)], strict=True):
            axes.add_collection(LineCollection(_border(inside), label=label, **pen))

        for axis, labels, at, most in (
            (axes.xaxis, columns, column, _MOST_COLUMNS),
            (axes.yaxis, rows, row, _MOST_ROWS),
        ):
            every = -(-len(labels) // most)
            shown = range(at % every, len(labels), every)  # the marked cell's among them
            axis.set_ticks(shown, [_minus(labels[each]) for each in shown], size=10.5)
        axes.set(xlabel=titles[0], ylabel=titles[1])
        spacing = {"borderpad": 0, "labelspacing": 0.3, "borderaxespad": 0.6}
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), frameon=False, fontsize=11, **spacing)
        return _svg(axes)


def _border(inside: Flags) -> list[list[tuple[float, float]]]:
    """Each side that a cell of the region shares with a cell outside it."""
    beside, above = np.argwhere(np.diff(inside, axis=1)), np.argwhere(np.diff(inside, axis=0))
    return [
        *([(x + 0.5, y - 0.5), (x + 0.5, y + 0.5)] for y, x in beside),
        *([(x - 0.5, y + 0.5), (x + 0.5, y + 0.5)] for y, x in above),
    ]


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
