"""The content of results.json: all that a report is made from."""

import math
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field, model_validator

from . import views

if TYPE_CHECKING:
    import pandas

T = TypeVar("T")
# A list whose validation stops at the first fault, since a damaged file may have millions.
Many = Annotated[list[T], Field(fail_fast=True)]
Verdict = Literal["supported", "refuted", "inconclusive", "out-of-scope"]
# What a verdict rests on; docs/verify.md says what each promises.
Basis = Literal["proof", "test", "approximate", "trend"]
# None stands for a quantity that is infinite or cannot be estimated.
Number = float | None
Interval = tuple[Number, Number]
Scalar = bool | int | float | str
# Along a path, the key that varies has a list.
Params = dict[str, Scalar | Many[Scalar]]
# A value, and the ends of its confidence interval.
Estimate = tuple[Number, Number, Number]
Cell = Scalar | Interval | Estimate | Params | None
Metrics = dict[str, Number | Interval]
# The finding of a check that is refuted where no erratum says that it will be.
UNEXPLAINED = "refuted, and not as a recorded erratum"


def finite(number: float) -> Number:
    return float(number) if math.isfinite(number) else None


def reading_order(params: Params) -> tuple[bool, str, list[float]]:
    """Reports list a claim's checks by any model, and then from small to large."""
    sizes = [x[0] if isinstance(x, list) else x for x in params.values()]
    model = str(params.get("model", "identity"))
    return model != "identity", model, [math.inf if isinstance(x, str) else x for x in sizes]


class Record(BaseModel):
    """Part of results.json. A field's default is its value in the files that predate it."""

    model_config = ConfigDict(frozen=True, defer_build=True, ser_json_inf_nan="null")

    def __setstate__(self, state: dict[Any, Any]) -> None:
        """An earlier release's pickle gets the fields that it lacks, as its results.json does."""
        super().__setstate__(state)
        if not set(type(self).model_fields) <= set(vars(self)):
            vars(self).update(vars(self.model_validate(vars(self))))


class HypothesisRecord(Record):
    name: str
    holds: bool
    detail: str


class InequalityRecord(Record):
    """One of a claim's inequalities over the replicates. A ratio above 1 breaks it as printed."""

    name: str
    violations: int
    median_value: Number
    median_bound: Number
    median_ratio: Number
    max_ratio: Number


class FailureRecord(Record):
    cause: str
    count: int
    first_replicate: int


class PointRecord(Record):
    """One setting on a rate claim's path."""

    params: Params
    median_error: Number
    rate: Number
    median_ratio: Number
    median_ratio_interval: Interval
    constant: Number


class SearchRecord(Record):
    """How some keys of a check were chosen. `largest_magnitude` is of the last of them."""

    seed: int
    candidates: int
    largest_magnitude: float
    easiest: Number
    hardest: Number
    keys: Many[str] = ["model", "contamination", "magnitude"]


class CheckResult(Record):
    """One claim at one setting or along one path.

    Nothing here depends on the clock or the number of workers.
    """

    claim: str
    params: Params
    verdict: Verdict
    basis: Basis
    hypotheses_met: bool
    vacuous: bool
    replicates: int
    violations: int
    failed: int
    allowed: float
    rate_interval: Interval
    metrics: Metrics
    undecided: int
    hypotheses: Many[HypothesisRecord]
    inequalities: Many[InequalityRecord]
    failures: Many[FailureRecord]
    vacuous_because: str | None
    replicates_to_settle: int | None
    witness_replicate: int | None
    erratum: bool
    findings: Many[str]
    spread: Many[Number]
    points: Many[PointRecord]
    search: SearchRecord | None
    # The first release never asked whether a rate check is vacuous.
    vacuity_judged: bool = Field(default=True, exclude=True)

    @model_validator(mode="before")
    @classmethod
    def _completed(cls, stored: Any) -> Any:
        """The first release stored no basis. Each of its rules left marks that tell it."""
        if not isinstance(stored, dict) or "basis" in stored:
            return stored
        if not stored.get("replicates"):
            return stored | {"basis": "proof"}
        if stored.get("points"):
            return stored | {"basis": "trend", "vacuity_judged": False}
        metrics = stored.get("metrics")
        is_paired = isinstance(metrics, dict) and "fewest_replicates" in metrics
        is_mean = not stored.get("inequalities") and not stored.get("failed")
        is_frequency = not is_paired and not (is_mean and stored.get("spread"))
        return stored | {"basis": "test" if is_frequency else "approximate"}

    def reading_order(self) -> tuple[bool, str, list[float]]:
        return reading_order(self.params)

    def number(self, metric: str) -> Number:
        """A metric that is a single number; None if it is absent."""
        found = self.metrics.get(metric)
        return None if isinstance(found, tuple) else found

    def interval(self, metric: str) -> Interval | None:
        """A metric's confidence interval, if it has one."""
        found = self.metrics.get(f"{metric}_interval")
        return found if isinstance(found, tuple) else None

    def estimate(self, metric: str) -> Estimate | Number:
        ends = self.interval(metric)
        return (self.number(metric), *ends) if ends else self.number(metric)


class Table(Record):
    """Figures that draw several checks together. `claim` is the ID beside which it is shown.

    With `standard_errors`, a cell that is a pair is a mean and its standard error.
    """

    id: str
    claim: str = ""
    title: str
    caption: str
    columns: Many[str]
    rows: Many[Many[Cell]]
    standard_errors: bool = False
    in_terminal: bool = True


class Series(Record):
    """`intervals` holds an error bar for each y, or is empty."""

    name: str
    x: Many[float]
    y: Many[Number]
    intervals: Many[Interval] = []


class Chart(Record):
    """Curves that draw several checks together. With `regions`, each bounds the area above it."""

    id: str
    claim: str = ""
    title: str
    caption: str
    x_label: str
    y_label: str
    series: Many[Series]
    log_x: bool = True
    log_y: bool = True
    regions: bool = False


class ErratumRecord(Record):
    label: str
    reason: str
    witness: Params
    corrected: str
    cause: str = ""
    rank: int = 0
    gist: str = ""


class TermRecord(Record):
    """A definition in plain text. `symbol` is how formulas write the term, in LaTeX."""

    name: str
    meaning: str
    symbol: str = ""


def claim_name(id: str, name: str, source: str) -> str:
    """The name on one line. Without one, the source if that spells out the ID, and else the ID."""
    fallback = source if "".join(source.split()).lower() == id else id
    return " ".join(name.split()) or fallback


class ClaimRecord(Record):
    """A claim as `rgmcheck claims --json` describes it. Its `name` is never empty."""

    id: str
    name: str = ""
    title: str
    source: str
    statement: str
    kind: str
    constant: str | None
    defaults: Params
    hypotheses: Many[str]
    erratum: ErratumRecord | None
    slips: Many[str]
    optional: Params = {}
    own_sample: bool = False
    usual: Params = {
        "outliers": 1,
        "magnitude": 1.0,
        "delta": 0.05,
        "model": "identity",
        "contamination": "aligned",
        "sampler": "direct",
    }
    incidental: Many[str] = ["sampler"]
    asymptotic_in: str | None
    main: bool
    origin: str = ""
    subject: str = ""
    introduction: str = ""
    terms: Many[TermRecord] = []

    @model_validator(mode="before")
    @classmethod
    def _completed(cls, stored: Any) -> Any:
        """What the first release's files left to be understood."""
        if not isinstance(stored, dict):
            return stored
        limit = "n" if stored.get("kind") == "rate" else None
        id = str(stored.get("id"))
        name = claim_name(id, str(stored.get("name") or ""), str(stored.get("source")))
        return {"asymptotic_in": limit, "main": id.startswith("theorem"), **stored, "name": name}


class ReuseRecord(Record):
    """The measurements that came from an earlier run, and how many were computed again."""

    folder: str
    measurements: int
    compared: int


class Provenance(Record):
    command: str
    seed: int
    study: str
    versions: dict[str, str]
    blas: str
    platform: str
    plugins: Many[str]
    precision_files: dict[str, str]
    reused: ReuseRecord | None = None


class Experiment(Record):
    """What a reader of a comparison of estimators must be told: its design, and its methods.

    `subject` is the method that the claims compare with the others.
    """

    design: Many[str]
    methods: dict[str, str]
    subject: str = "Our2"


class Results(Record):
    """A run's verdicts and statistics. See docs/formats.md for every field."""

    format: Literal[1] = 1
    title: str
    provenance: Provenance
    confidence: float
    tighten: float
    solver: str | None
    claims: Many[ClaimRecord]
    checks: Many[CheckResult]
    tables: Many[Table]
    charts: Many[Chart]
    experiment: Experiment | None = None

    @model_validator(mode="after")
    def _consistent(self) -> "Results":
        if not self.checks or {c.claim for c in self.checks} != {c.id for c in self.claims}:
            raise ValueError("its checks and its claims do not match")
        if any(len(row) != len(table.columns) for table in self.tables for row in table.rows):
            raise ValueError("a table's rows and columns do not match")
        series = [each for chart in self.charts for each in chart.series]
        if any(len(s.y) != len(s.x) or len(s.intervals) not in (0, len(s.x)) for s in series):
            raise ValueError("a chart's coordinates do not match")
        return self

    @property
    def findings(self) -> list[CheckResult]:
        """The checks that did not come out as expected."""
        return [check for check in self.checks if check.findings]

    def to_frame(self) -> "pandas.DataFrame":
        """The checks as a pandas table.

        Returns
        -------
        DataFrame
            A row for each check. The columns are its claim, its verdict and its counts, each key
            and each metric. An interval is a pair, and the key along a path has a list.
        """
        return views.frame(self.checks)

    def assert_supported(self, *, allow_vacuous: bool = True) -> None:
        """Fail, as a test should, unless every check is supported and none has a finding.

        An empty `findings` means less: it admits checks that are inconclusive, out of scope, or
        refuted as a recorded erratum.

        Parameters
        ----------
        allow_vacuous : bool
            Whether a check may pass although passing shows nothing.

        Raises
        ------
        AssertionError
            With a table of the checks at fault.
        """
        __tracebackhide__ = True  # pytest then points at the caller
        wanting = [
            check
            for check in self.checks
            if check.verdict != "supported"
            or check.findings
            or (check.vacuous and not allow_vacuous)
        ]
        if wanting:
            raise AssertionError(
                f"{len(wanting)} of {len(self.checks)} checks did not pass:\n"
                + views.objections(wanting)
            )

    def _repr_html_(self) -> str:
        """The verdicts, for a notebook."""
        return views.as_html(self.checks)
