"""The files of a fit's folder."""

import csv
import io
import json
import logging
from collections.abc import Iterable, Sequence

import numpy as np

from ..report.numbers import number
from . import phrases
from .record import FitRecord

RECORD, PAGE = "fit.json", "report.html"
_MATRICES = ("covariance", "precision", "partial_correlations")
FILES = (RECORD, PAGE, "location.csv", "rows.csv", *(f"{name}.csv" for name in _MATRICES))
_MOST_PAIRS = 12
_progress = logging.getLogger(__name__)


def as_json(fit: FitRecord) -> str:
    """In ASCII, so that no terminal's encoding can spoil it."""
    return json.dumps(fit.model_dump(), allow_nan=False)


def fit_files(fit: FitRecord) -> dict[str, bytes]:
    """Every file, by its name."""
    _progress.info("writing the estimates and the page")
    steps = {flag.row: flag.step for flag in fit.flags}
    rows = zip(fit.rows, fit.labels or [""] * len(fit.rows), fit.distances, strict=True)
    files = {
        RECORD: f"{as_json(fit)}\n".encode(),
        PAGE: _page(fit).encode(),
        "location.csv": _csv(["column", "location"], zip(fit.columns, fit.location, strict=True)),
        "rows.csv": _csv(
            ["row", "name", "distance", "flagged_by"],
            ((row, name, np.inf if d is None else d, steps.get(row, "")) for row, name, d in rows),
        ),
    }
    for name in _MATRICES:
        lines = zip(fit.columns, getattr(fit, name), strict=True)
        files[f"{name}.csv"] = _csv(["", *fit.columns], ([name, *line] for name, line in lines))
    return files


def _csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    """Excel reads a file as UTF-8 only if it has a byte-order mark, which ASCII can do without."""
    from ..report.markup import spreadsheet

    writer = csv.writer(buffer := io.StringIO())
    for row in (header, *rows):
        writer.writerow(spreadsheet(x) if isinstance(x, str) else x for x in row)
    text = buffer.getvalue()
    return text.encode("ascii" if text.isascii() else "utf-8-sig", errors="backslashreplace")


def _page(fit: FitRecord) -> str:
    from ..report.render import environment_for
    from . import figures

    environment = environment_for(PAGE, "rgmcheck.fit")
    environment.filters |= {"visible": phrases.visible, "number": number}
    return environment.get_template("fit.html.jinja").render(
        fit=fit,
        words=phrases,
        distance_plot=figures.distance_plot(fit),
        correlation_map=figures.correlation_map(fit) if len(fit.columns) > 1 else None,
        map_inches=figures.map_inches(fit),
        pairs=_strongest_pairs(fit),
    )


def _strongest_pairs(fit: FitRecord) -> list[tuple[str, str, float]]:
    first, second = np.triu_indices(len(fit.columns), 1)
    values = np.array(fit.partial_correlations)[first, second]
    order = np.argsort(-np.abs(values), kind="stable")[:_MOST_PAIRS]
    return [(fit.columns[first[k]], fit.columns[second[k]], values[k]) for k in order if values[k]]
