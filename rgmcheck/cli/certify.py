"""`rgmcheck certify` and `rgmcheck recheck`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from ..certificates import assess, checker
from ..errors import printable
from ..io.cells import Array
from ..io.files import require_replaceable
from ..io.matrices import read_matrix, read_square, read_vector
from ..io.tables import Reading, read_table
from ..results import finite
from . import reading
from .options import AsJson


def certify(
    data: Annotated[Path, typer.Argument(help="The raw n-by-p data, as text, .xlsx or .npy.")],
    b: Annotated[Path, typer.Option(help="B, p-by-p with a unit diagonal.")],
    theta: Annotated[Path, typer.Option(help="Theta, n-by-p, on the scale of X / sqrt(n).")],
    lam: Annotated[float, typer.Option(help="The penalty on the rows of Theta.")],
    c: Annotated[Path | None, typer.Option(help="The intercept, if the program has one.")] = None,
    gamma: Annotated[float, typer.Option(help="The penalty on B, relative to lam.")] = 0.0,
    tol: Annotated[
        float, typer.Option(help="The largest relative gap that passes.")
    ] = assess.DEFAULT_TOL,
    save: Annotated[
        Path | None, typer.Option(help="Prove the bounds exactly, and save the proof here.")
    ] = None,
    as_json: AsJson = False,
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
    """Measure how far anyone's answer is from the optimum, and say why.

    The options from --header on apply to DATA alone.
    """
    options = reading.reading_of(
        header, delimiter, decimal, encoding, sheet, columns, exclude, drop_incomplete, skip
    )
    if save:
        require_replaceable(save, f'{{"kind":"{checker.KIND}"'.encode(), "a certificate")
    X, B, Theta, intercept = _read(data, b, theta, c, options)
    found = assess.certify(X, B, Theta, lam, gamma, intercept, rigorous=bool(save), tol=tol)
    if save and found.proof:
        found.proof.save(save)
    if as_json:
        names = "primal", "dual", "gap", "relative_gap"
        numbers = {name: finite(getattr(found, name)) for name in names}
        rest = {"passed": found.passed, "rigorous": bool(found.proof), "diagnosis": found.diagnosis}
        print(json.dumps({**numbers, **rest}, indent=1))
    else:
        print(f"objective     {found.primal:.12g}\nlower bound   {found.dual:.12g}")
        print(f"gap           {found.gap:.2e}\nrelative gap  {found.relative_gap:.1e}")
        print(f"{'Optimal' if found.passed else 'NOT proved optimal'} to the tolerance of {tol:g}.")
        for line in found.diagnosis:
            print(f"- {line}")
        if save:
            print(printable(f"Proof saved in {save}") if found.proof else "No proof can be saved.")
    raise typer.Exit(0 if found.passed else 1)


def _read(
    data: Path, b: Path, theta: Path, c: Path | None, options: Reading
) -> tuple[Array, Array, Array, Array | None]:
    """The shapes must agree, which tells a header of 0, 1, 2 or a column of 1, 2, 3 from data."""
    B = read_square(b)
    table = read_table(data, options, B.shape[1])
    reading.show_notes(table)
    Theta = read_matrix(theta, len(table.values))
    return table.values, B, Theta, read_vector(c, B.shape[1]) if c else None


def recheck(file: Annotated[Path, typer.Argument(help="A file from `certify --save`.")]) -> None:
    """Verify a saved certificate in exact arithmetic, without the solver."""
    raise typer.Exit(checker.main(str(file)))
