"""The content of fit.json: all that the output of `rgmcheck fit` is made from."""

from typing import Literal

from ..results import HypothesisRecord, Number, Record

Matrix = list[list[float]]


class Options(Record):
    """The estimator's arguments, as they were given."""

    method: str
    lam: float | str
    gamma: float | str
    fdr: float
    intercept: bool


class Flag(Record):
    row: int
    label: str | None
    step: str
    distance: Number


class ProgramRecord(Record):
    """The convex program that was solved, on this many rows and columns, and its certificate."""

    rows: int
    columns: int
    lam: float
    gamma: float
    converged: bool
    primal: Number
    dual: Number
    gap: Number
    relative_gap: Number
    kkt_residual: Number


class Scope(Record):
    """A theorem's hypotheses at the table's size, in the case that is easiest on them."""

    claim: str
    name: str
    outliers: int
    could_hold: bool
    smallest_n: int | None
    smallest_n_for_one_outlier: int | None
    hypotheses: list[HypothesisRecord]


class MisfitRecord(Record):
    """A sign that the model does not suit the table. Its `text` is among the fit's notes too."""

    kind: str
    columns: list[str]
    text: str


class FitRecord(Record):
    """Rows have their numbers in the user's file, from 1. Distances are not squared."""

    format: Literal[1] = 1
    version: str
    data: str
    fingerprint: str
    options: Options
    columns: list[str]
    location: list[float]
    deviations: list[Number]
    covariance: Matrix
    precision: Matrix
    partial_correlations: Matrix
    outliers: list[int]
    flags: list[Flag]
    certificate: ProgramRecord
    theorems: list[Scope]
    notes: list[str]
    misfits: tuple[MisfitRecord, ...] = ()
    usual_distance: float
    rows: list[int]
    labels: list[str] | None
    distances: list[Number]
