"""What all figures share: one column of a paper, and Okabe and Ito's colour-blind safe palette."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator
from PIL import Image

from . import numbers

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
WIDTH, HEIGHT = 3.3, 2.2
SETTINGS: dict[Any, Any] = {
    "font.size": 8,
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
# Without dates, the same results give the same bytes.
METADATA: dict[str, dict[str, None]] = {
    "pdf": {"CreationDate": None},
    "svg": {"Date": None},
    "png": {},
}


@contextmanager
def house_style() -> Iterator[None]:
    with mpl.rc_context(), warnings.catch_warnings(action="ignore", category=UserWarning):  # glyphs
        mpl.rcdefaults()
        mpl.rcParams.update(SETTINGS)
        yield


def new_axes(height: float = HEIGHT, left: float = 0.58) -> Axes:
    """Margins in inches; fixed ones are several times faster to draw than fitted ones."""
    figure = Figure(figsize=(WIDTH, height))
    return figure.add_axes(
        (left / WIDTH, 0.4 / height, 1 - (left + 0.18) / WIDTH, 1 - 0.48 / height)
    )


def _logarithmic(axis: Axis, fine: bool) -> None:
    low, high = axis.get_view_interval()
    steps = ((1, 2, 3, 5, 7) if fine else (1, 2, 5)) if high < 60 * low else (1,)
    axis.set_major_locator(MaxNLocator(4) if high < 5 * low else LogLocator(subs=steps, numticks=6))
    axis.set_major_formatter(FuncFormatter(lambda x, _: _tick(x)))
    axis.set_minor_locator(NullLocator())


def _tick(x: float) -> str:
    return (
        numbers.number(x)
        if 1e-3 <= x < 1e4
        else f"{x:.0e}".replace("+", "").replace("e0", "e").replace("-0", "-")
    )


def saved(axes: Axes, fine: bool = False) -> dict[str, bytes]:
    for axis in (axes.xaxis, axes.yaxis):
        if axis.get_scale() == "log":
            _logarithmic(axis, fine)
    figure = axes.get_figure(root=True)
    assert figure is not None
    content = {}
    for kind, metadata in METADATA.items():
        figure.savefig(buffer := io.BytesIO(), format=kind, dpi=160, metadata=metadata)
        content[kind] = buffer.getvalue()
    # A palette makes the file a third of the size, and no difference to the eye.
    image = Image.open(io.BytesIO(content["png"])).convert("RGB")
    image.quantize(255, Image.Quantize.MAXCOVERAGE).save(buffer := io.BytesIO(), "png")
    return content | {"png": buffer.getvalue()}
