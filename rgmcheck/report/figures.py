"""A run's figures."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..results import Chart, Number, Results
from . import markup
from .canvas import GREY, MANY_STYLES, STYLES, WIDTH, house_style, new_axes, saved
from .rows import Row
from .sections import Section

BARS = (
    "Bars show range, quartiles and median. The bound is broken to the right of the dashed line, "
    "and values beyond the axis are drawn at its ends."
)
COLOURS = "Blue circles are supported, orange squares refuted, and grey triangles neither."


@dataclass(frozen=True)
class Picture:
    """`name` is its file's; `main` is false for a claim's routine figure of one or two checks."""

    name: str
    claim: str
    title: str
    caption: str
    content: dict[str, bytes]
    legend: tuple[str, ...] = ()
    main: bool = True
    is_map: bool = False


def pictures(results: Results, sections: Sequence[Section]) -> list[Picture]:
    with house_style():
        drawn = [(_contest if results.experiment else _chart)(chart) for chart in results.charts]
        for section in sections:
            paths = [row for row in section.rows if len(row.check.points) > 1]
            spreads = [row for row in section.rows if row.check.spread]
            charted = section.claim.constant is None and any(
                p.claim == section.claim.id for p in drawn
            )
            if paths:
                drawn.append(_paths(section, paths))
            elif spreads and not charted:
                drawn.append(_spreads(section, spreads, results.tighten))
    return drawn


def _style(row: Row) -> tuple[str, str, str]:
    return STYLES[{"supported": 0, "refuted": 1}.get(row.check.verdict, 2)]


def _plottable(values: Sequence[Number]) -> list[float]:
    return [math.nan if x is None else x for x in values]


def _chart(chart: Chart) -> Picture:
    axes = new_axes()
    crowded = len(chart.series) > len(STYLES)
    styles = MANY_STYLES if crowded else STYLES
    for k, series in enumerate(chart.series):
        colour, marker, line = styles[k % len(styles)]
        axes.plot(
            series.x,
            _plottable(series.y),
            line,
            color=colour,
            label=series.name,
            marker="" if chart.regions else marker,
        )
    axes.set(xlabel=chart.x_label, ylabel=chart.y_label)
    axes.set(xscale="log" if chart.log_x else "linear", yscale="log" if chart.log_y else "linear")
    if chart.regions:
        axes.margins(x=0, y=0.25)
        bottom, top = axes.get_ylim()
        if crowded and chart.log_y:  # room for the legend above the curves
            bottom, top = bottom * 1e2, top * 1e3
        for series, (colour, _, _) in zip(chart.series, styles, strict=False):
            axes.fill_between(series.x, _plottable(series.y), top, color=colour, alpha=0.12, lw=0)
        axes.set_ylim(bottom, top)
    if len(chart.series) > 1:
        axes.legend(
            loc="lower right" if chart.regions and not crowded else "upper left",
            fontsize=7 if crowded else None,
            borderaxespad=0.1,
            labelspacing=0.2,
        )
    return Picture(
        markup.slug(chart.id),
        chart.claim,
        chart.title,
        chart.caption,
        saved(axes),
        is_map=chart.regions,
    )


def _contest(chart: Chart) -> Picture:
    """Curves with error bars, under a legend that has a strip of its own."""
    axes = Figure(figsize=(WIDTH, 2.75)).add_axes((0.165, 0.14, 0.82, 0.73))
    for series, (colour, marker, line) in zip(chart.series, itertools.cycle(MANY_STYLES)):
        # The first marker is large and hollow, so that it shows behind a curve on top of it.
        hollow = {"mfc": "none", "ms": 5.5} if colour == GREY else {"ms": 3.4}
        style: dict[str, Any] = {"color": colour, "marker": marker or "_" * (len(series.x) == 1)}
        axes.plot(series.x, _plottable(series.y), ls=line, label=series.name, **style | hollow)
    axes.set(xlabel=chart.x_label, ylabel=chart.y_label, yscale="log" if chart.log_y else "linear")
    axes.margins(y=0.07)
    axes.set_ylim(axes.get_ylim())  # the long bars of a small run must not flatten the curves
    for series, (colour, _, _) in zip(chart.series, itertools.cycle(MANY_STYLES)):
        floor = axes.get_ylim()[0] / 2
        bars = [
            ((x, max(low, floor)), (x, high), (math.nan, math.nan))
            for x, (low, high) in zip(series.x, series.intervals, strict=False)
            if low is not None and high is not None
        ]
        ends = zip(*itertools.chain(*bars), strict=True)
        axes.plot(*ends, color=colour, lw=0.7, marker="_", ms=6.5, mew=0.6)
    if len(ticks := sorted({x for series in chart.series for x in series.x})) <= 8:
        axes.set_xticks(ticks, [f"{x:.3g}" for x in ticks])
    axes.legend(
        loc="lower right",
        bbox_to_anchor=(1.01, 1.0),
        ncols=4,
        fontsize=7,
        borderaxespad=0,
        columnspacing=0.8,
        handlelength=2.2,
        handletextpad=0.35,
        labelspacing=0.3,
    )
    content = saved(axes, fine=True)
    return Picture(markup.slug(chart.id), chart.claim, chart.title, chart.caption, content)


def _picture(
    section: Section, rows: Sequence[Row], caption: str, axes: Axes, *legend: str
) -> Picture:
    claim, main = section.claim.id, len(rows) > 2 and section.claim.constant is not None
    name = f"claim-{section.slug}"
    return Picture(name, claim, claim, caption, saved(axes), (*legend, COLOURS), main)


def _spreads(section: Section, rows: Sequence[Row], tighten: float) -> Picture:
    axes = new_axes(min(0.75 + 0.14 * len(rows), 4.5), left=0.45)
    seen = [x for row in rows for x in row.check.spread if x and 1e-9 < x < 1e9]
    left, right = min([*seen, 0.5, 1 / tighten]) / 2, max([*seen, 1.0, 1 / tighten]) * 2
    for row in rows:
        colour, marker, _ = _style(row)
        least, low, middle, high, most = (
            right if x is None else min(max(x, left), right) for x in row.check.spread
        )
        axes.plot([least, most], [row.number] * 2, color=colour, lw=0.7)
        axes.plot([low, high], [row.number] * 2, color=colour, lw=2.6, solid_capstyle="butt")
        axes.plot(middle, row.number, marker, color=colour, ms=4, clip_on=False)
    axes.axvline(1 / tighten, color="black", lw=0.8, ls="--")
    axes.set(xscale="log", xlim=(left, right), xlabel="measured / bound", ylabel="check")
    axes.set_ylim(rows[-1].number + 0.7, rows[0].number - 0.7)
    axes.set_yticks([row.number for row in rows][:: len(rows) // 28 + 1])
    over = "its expectations" if section.claim.kind == "mean" else "the replicates"
    return _picture(section, rows, f"Each check's ratio to the bound, over {over}.", axes, BARS)


def _paths(section: Section, rows: Sequence[Row]) -> Picture:
    axes = new_axes()
    ends = []
    for row in rows:
        colour, marker, line = _style(row)
        steps = next(x for x in row.check.params.values() if isinstance(x, list))
        x = [float(step) / float(steps[0]) for step in steps]
        y = _plottable([point.median_ratio for point in row.check.points])
        low, high = zip(
            *(_plottable(p.median_ratio_interval) for p in row.check.points), strict=True
        )
        axes.plot(x, y, line, color=colour, marker=marker)
        axes.vlines(x, low, high, color=colour, lw=0.7)
        if y[-1] > 0:
            ends.append((x[-1], y[-1], row.number, colour))
    axes.set(xscale="log", yscale="log", ylabel="median error / rate")
    axes.set_xlabel("varying key, relative to its first value")
    axes.margins(x=0.08, y=0.1)
    bottom, top = axes.get_ylim()
    gap, placed = (top / bottom) ** 0.065, dict[float, float]()
    for x_end, y_end, number, colour in sorted(ends):  # labels that would collide are stacked
        placed[x_end] = max(y_end, placed.get(x_end, 0) * gap)
        axes.annotate(
            str(number),
            (x_end, placed[x_end]),
            (4, 0),
            textcoords="offset points",
            color=colour,
            va="center",
            annotation_clip=False,
        )
    caption = "Error over rate along each numbered path, with confidence intervals."
    return _picture(section, rows, caption, axes)
