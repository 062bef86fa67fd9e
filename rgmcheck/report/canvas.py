"""What all figures share: one column of a paper, and Okabe and Ito's colour-blind safe palette."""

import math
import re
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import matplotlib as mpl
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

BLUE, VERMILION, GREY, GREEN = "#0072B2", "#D55E00", "#6B6B6B", "#009E73"
STYLES = (BLUE, "o", "-"), (VERMILION, "s", "--"), (GREY, "^", ":"), (GREEN, "D", "-.")
# For up to eight series with error bars. Markers differ too, for a print in grey.
MANY_STYLES = (
    (GREY, "s", ":"),
    ("#E69F00", "v", "--"),
    ("#CC79A7", "x", "-."),
    (GREEN, "D", "--"),
    ("#56B4E9", "^", "-"),
    (BLUE, "o", "-"),
    (VERMILION, "P", "-."),
    ("black", "", ":"),
)
# In inches: the whole figure's width, and the height of its axes. One column of a two-column
# article on A4 paper is 3.06 inches wide.
WIDTH, HEIGHT = 3.05, 1.7
# In points: the type of labels, and that of ticks and legends.
TYPE, SMALL = 8, 7
SETTINGS: dict[Any, Any] = {
    "font.size": TYPE,
    "text.parse_math": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "lines.linewidth": 1.1,
    "lines.markersize": 3,
    "legend.frameon": False,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "rgmcheck",
}
# By this a figure is known to be ours, and so may be written over.
SIGNATURE = "Drawn by rgmcheck"
# Without dates, the same results give the same bytes.
METADATA: dict[str, dict[str, str | None]] = {
    "pdf": {"CreationDate": None, "Creator": SIGNATURE},
    "svg": {"Date": None, "Creator": SIGNATURE},
    "png": {"Software": SIGNATURE},
}
Legend = Sequence[tuple[Artist, str]]


@contextmanager
def house_style() -> Iterator[None]:
    with mpl.rc_context(), warnings.catch_warnings(action="ignore", category=UserWarning):  # glyphs
        mpl.rcdefaults()
        mpl.rcParams.update(SETTINGS)
        yield


@lru_cache(maxsize=4096)
def width_of(text: str, size: float = SMALL) -> float:
    """In inches."""
    font = FontProperties(family=["DejaVu Sans"], size=size)
    measure = text_to_path.get_text_width_height_descent
    return max(measure(line, font, ismath=False)[0] for line in text.split("\n")) / 72


def wrapped(text: str, room: float, size: float = SMALL) -> str:
    """On as many lines as it needs to fit into `room` inches."""
    text = " ".join(text.split())
    width = width_of(text, size)
    if width <= room:
        return text
    return textwrap.fill(text, max(int(0.92 * len(text) * room / width), 1))


def new_axes(figure: Figure | None = None) -> Axes:
    axes = (figure or Figure(figsize=(WIDTH, HEIGHT))).add_axes((0, 0, 1, 1))
    axes.tick_params(labelsize=SMALL, pad=2, length=3)
    return axes


def _tick_texts(axes: Axes, which: str) -> list[str]:
    axis = getattr(axes, f"{which}axis")
    return list(axis.get_major_formatter().format_ticks(axis.get_majorticklocs())) or [""]


def fit(
    panels: Sequence[Axes],
    legend: Legend = (),
    height: float = HEIGHT,
    right: float = 0.05,
    is_headed: bool = False,
) -> Figure:
    """Stack the panels under their legend, with room for every label.

    If it `is_headed`, the vertical axis has its label over its ticks, as a table's heading is.
    The margins come from the texts' widths, which is several times faster than a fitted layout.
    """
    figure = panels[0].get_figure(root=True)
    assert figure is not None
    line = 1.25 * TYPE / 72
    ticks = 0.1 + max(1.03 * width_of(text) for axes in panels for text in _tick_texts(axes, "y"))
    y_label = wrapped(panels[0].get_ylabel(), max(ticks, 1.8) if is_headed else height + 0.2, TYPE)
    label_height = 0.04 + line * (y_label.count("\n") + 1) if y_label else 0.0
    left = max(ticks, width_of(y_label) + 0.1) if is_headed else ticks + label_height
    left = min(left, 0.7 * WIDTH)
    across = _tick_texts(panels[-1], "x")
    room = WIDTH - left - max(right, min(width_of(across[-1]) / 2 - 0.03, 0.2))
    x_label = wrapped(panels[-1].get_xlabel(), room + 0.1, TYPE)
    is_turned = sum(width_of(text) + 0.03 for text in across) > 1.1 * room
    below = 0.1 + (max(map(width_of, across)) if is_turned else line * 0.85)
    below += line * max(text.count("\n") for text in across)
    titles = [wrapped(axes.get_title("left"), room) for axes in panels]
    above = 0.07 + line * max(title.count("\n") + 1 if title else 0 for title in titles)
    above = label_height if is_headed else above
    step, foot = height + below + above, 0.04 + line * (x_label.count("\n") + 1)
    total = foot + step * len(panels) + _legend(figure, legend)
    figure.set_size_inches(WIDTH, total)
    for k, (axes, title) in enumerate(zip(reversed(panels), reversed(titles), strict=True)):
        bottom = foot + below + k * step
        axes.set_position((left / WIDTH, bottom / total, room / WIDTH, height / total))
        axes.set(xlabel="" if k else x_label, ylabel=y_label)
        axes.xaxis.set_label_coords(0.5, -below / height)
        axes.yaxis.set_label_coords(*((-0.07 / room, 1) if is_headed else (-ticks / room, 0.5)))
        if is_headed:
            axes.yaxis.label.set(rotation=0, ha="right", va="bottom", size=SMALL, color=GREY)
        axes.set_title(title, loc="left", fontsize=SMALL, y=1, pad=3)
        axes.tick_params(axis="x", labelrotation=90 * is_turned)
    return figure


def _legend(figure: Figure, entries: Legend) -> float:
    """Put it across the top, in as many columns as fit, and return its height."""
    if not entries:
        return 0.0
    handle = 3.2 * SMALL / 72
    texts = [wrapped(text, WIDTH - handle - 0.1) for _, text in entries]

    def columns(count: int) -> list[list[str]]:
        size, longer = divmod(len(texts), count)
        edges = [k * size + min(k, longer) for k in range(count + 1)]
        return [texts[edges[k] : edges[k + 1]] for k in range(count)]

    def fits(count: int) -> bool:
        return sum(handle + max(map(width_of, own)) for own in columns(count)) < WIDTH

    most = max(filter(fits, range(1, min(len(texts), 5) + 1)), default=1)
    fewest = math.ceil(len(texts) / math.ceil(len(texts) / most))
    count = fewest if fits(fewest) else most
    figure.legend(
        [artist for artist, _ in entries],
        [re.sub("^_", "\N{ZERO WIDTH SPACE}_", text) for text in texts],  # or it is left out
        loc="upper center",
        ncols=count,
        fontsize=SMALL,
        borderaxespad=0.1,
        borderpad=0.2,
        columnspacing=0.8,
        handlelength=1.9,
        handletextpad=0.4,
        labelspacing=0.3,
    )
    lines = max(sum(text.count("\n") + 1 for text in own) for own in columns(count))
    return 0.05 + lines * 1.38 * SMALL / 72
