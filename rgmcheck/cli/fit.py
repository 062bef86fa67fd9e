"""`rgmcheck fit`."""

import contextlib
import hashlib
import json
import os
import sys
import warnings
from importlib.metadata import version
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from ..checks.calculator import calculate
from ..checks.registry import installed_claims
from ..errors import ConvergenceWarning, InputError, note, printable
from ..fit import files, phrases
from ..fit.record import FitRecord, Flag, Options, ProgramRecord, Scope
from ..io.files import RUNS, new_run_folder, require_folder
from ..io.folders import MANIFEST, write_generated
from ..io.tables import DataTable, read_table
from ..results import finite
from . import reading
from .options import AsJson

THEOREMS = {"theorem1": "Theorem 1", "theorem3.corrected": "Theorem 3 (corrected)"}


def fit(
    data: Annotated[Path, typer.Argument(help="A table, as text, .xlsx or .npy.")],
    as_json: AsJson = False,
    out: Annotated[
        Path | None,
        typer.Option(help=f"The folder to write. Default: a new one in {RUNS}; none with --json."),
    ] = None,
    lam: Annotated[
        str, typer.Option(help="The penalty on outliers: calibrated, universal, cv or a number.")
    ] = "calibrated",
    gamma: Annotated[
        str, typer.Option(help="The penalty for sparsity: auto, universal, cv or a number.")
    ] = "auto",
    fdr: Annotated[float, typer.Option(help="The share of flags that may be false alarms.")] = 0.05,
    method: Annotated[
        str, typer.Option(help="refit, or paper for the paper's estimator on the raw data.")
    ] = "refit",
    intercept: Annotated[
        bool, typer.Option(help="Whether the paper's method has an intercept.")
    ] = True,
    header: reading.Header = None,
    delimiter: reading.Delimiter = None,
    decimal: reading.Decimal = None,
    encoding: reading.Encoding = None,
    sheet: reading.Sheet = None,
    columns: reading.Columns = None,
    exclude: reading.Exclude = None,
    drop_incomplete: reading.DropIncomplete = False,
    skip: reading.Skip = 0,
) -> None:
    """Flag a table's outlying rows, and estimate the Gaussian of the others."""
    how = reading.reading_of(
        header, delimiter, decimal, encoding, sheet, columns, exclude, drop_incomplete, skip
    )
    table = read_table(data, how)
    reading.show_notes(table)
    options = Options(
        method=method, lam=_choice(lam), gamma=_choice(gamma), fdr=fdr, intercept=intercept
    )
    if out:
        _require_free(out, _fingerprint(table, options))
    record = _record(data.name, table, options)
    for text in record.notes[len(table.notes) :]:
        note(phrases.visible(text))
    if folder := out or (None if as_json else new_run_folder("-fit")):
        write_generated(folder, files.fit_files(record), "fit")
    print(files.as_json(record) if as_json else phrases.as_text(record) + "\n")
    if folder:
        line = f"Estimates and page: {folder / files.PAGE}"
        print(phrases.visible(line), file=sys.stderr if as_json else sys.stdout)
    raise typer.Exit(0 if record.certificate.converged else 1)


def _choice(text: str) -> float | str:
    with contextlib.suppress(ValueError):
        return float(text)
    return text


def _record(name: str, table: DataTable, options: Options) -> FitRecord:
    from ..fit.method import crossval, fitting, messages, penalties

    tuning = penalties.Tuning.checked(options.lam, options.gamma, options.fdr)
    X, rows, labels = table.values, table.rows.tolist(), table.labels
    with warnings.catch_warnings(record=True, action="always", category=ConvergenceWarning) as seen:
        found = fitting.fit_table(X, tuning, options.method, options.intercept, table.columns)
    warned = dict.fromkeys(messages.with_names(str(each.message), table.columns) for each in seen)
    squares = crossval.squared_distances(X, found.location, found.precision)
    distances = [finite(d) for d in np.sqrt(squares.clip(min=0))]
    flags = [
        Flag(row=rows[i], label=labels[i] if labels else None, step=step, distance=distances[i])
        for i, step in enumerate(found.flagged_by.tolist())
        if step
    ]
    solution, covariance = found.solution, found.covariance()
    bounds = "primal", "dual", "gap", "relative_gap", "kkt_residual"
    return FitRecord(
        version=version("rgmcheck"),
        data=printable(name),
        fingerprint=_fingerprint(table, options),
        options=options,
        columns=table.columns,
        location=found.location.tolist(),
        deviations=[x**0.5 if x > 0 else None for x in np.diag(covariance).tolist()],
        covariance=covariance.tolist(),
        precision=found.precision.tolist(),
        partial_correlations=found.partial_correlations().tolist(),
        outliers=[flag.row for flag in flags],
        flags=flags,
        certificate=ProgramRecord(
            rows=len(solution.Theta),
            columns=len(solution.B),
            lam=solution.lam,
            gamma=solution.gamma,
            converged=solution.converged,
            **{key: finite(getattr(solution.certificate, key)) for key in bounds},
        ),
        theorems=_scopes(len(rows), len(table.columns), len(flags)),
        notes=[*table.notes, *found.notes, *warned],
        usual_distance=found.usual_distance(),
        rows=rows,
        labels=labels,
        distances=distances,
    )


def _scopes(n: int, p: int, flagged: int) -> list[Scope]:
    """With no outlier there is nothing for the theorems to bound, so at least one is assumed."""
    claims = {claim.id: claim for claim in installed_claims()}
    outliers = min(max(flagged, 1), n - 1)
    scopes = []
    for id, name in THEOREMS.items():
        easiest = {"n": n, "p": p, "outliers": outliers, "magnitude": 0}
        found = calculate(claims[id], easiest)
        scope = Scope(
            claim=id,
            name=name,
            outliers=outliers,
            could_hold=found["hypotheses_met"],
            smallest_n=found["smallest_n"],
            smallest_n_for_one_outlier=calculate(claims[id], easiest | {"outliers": 1})[
                "smallest_n"
            ],
            hypotheses=found["hypotheses"],
        )
        scopes.append(scope)
    return scopes


def _fingerprint(table: DataTable, options: Options) -> str:
    described = json.dumps([table.columns, table.labels, options.model_dump()]).encode()
    return hashlib.sha256(described + table.rows.tobytes() + table.values.tobytes()).hexdigest()


def _require_free(folder: Path, fingerprint: str) -> None:
    """A fit may replace only one of the same table with the same options."""
    require_folder(folder)
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        if json.loads((folder / files.RECORD).read_bytes())["fingerprint"] == fingerprint:
            return
    if any(os.path.lexists(folder / name) for name in (MANIFEST, "results.json", "run.json")):
        raise InputError(f"{folder} holds the results of another run; choose another --out")
    if taken := [name for name in files.FILES if os.path.lexists(folder / name)]:
        raise InputError(f"{folder / taken[0]} is in the way; choose another --out")
