"""The content of results.json: all that a report is made from."""

from typing import Literal

from pydantic import BaseModel, ConfigDict

Verdict = Literal["supported", "refuted", "inconclusive", "out-of-scope"]
# None stands for a quantity that is infinite or cannot be estimated.
Number = float | None
Interval = tuple[Number, Number]
Params = dict[str, int | float | str]


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, ser_json_inf_nan="null")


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


class CheckResult(Record):
    """One claim at one setting. Nothing here depends on the clock or the number of workers."""

    claim: str
    params: Params
    verdict: Verdict
    hypotheses_met: bool
    vacuous: bool
    replicates: int
    violations: int
    failed: int
    allowed: float
    rate_interval: Interval
    metrics: dict[str, Number | Interval]
    hypotheses: list[HypothesisRecord]
    inequalities: list[InequalityRecord]
    failures: list[FailureRecord]
    vacuous_because: str | None
    replicates_to_settle: int | None
    witness_replicate: int | None
    erratum: bool
    findings: list[str]


class ErratumRecord(Record):
    reason: str
    witness: Params
    corrected: str


class ClaimRecord(Record):
    id: str
    title: str
    source: str
    statement: str
    kind: str
    constant: str
    defaults: Params
    erratum: ErratumRecord | None


class Provenance(Record):
    command: str
    seed: int
    versions: dict[str, str]
    blas: str
    platform: str


class Results(Record):
    format: Literal[1] = 1
    provenance: Provenance
    confidence: float
    tighten: float
    claims: list[ClaimRecord]
    checks: list[CheckResult]

    @property
    def findings(self) -> list[CheckResult]:
        """The checks that did not come out as expected."""
        return [check for check in self.checks if check.findings]
