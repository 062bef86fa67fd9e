import pytest

from rgmcheck.montecarlo.study import plan
from rgmcheck.montecarlo.study_file import read_profile

from support import CLAIMS


@pytest.mark.parametrize("name", ["quick", "full"])
def test_a_profile_has_every_claim_in_scope_and_every_witness(name):
    grids = read_profile(name, list(CLAIMS.values())).grids
    checks = plan(list(CLAIMS.values()), grids).checks
    assert {check.claim.id for check in checks if check.in_scope()} == set(CLAIMS)
    errata = {claim.id for claim in CLAIMS.values() if claim.erratum}
    assert {check.claim.id for check in checks if check.is_witness() and check.in_scope()} == errata


def test_every_erratum_has_a_repair_of_our_own():
    for claim in CLAIMS.values():
        if claim.erratum:
            repair = CLAIMS[claim.erratum.corrected]
            assert repair.erratum is None
            assert repair.source.startswith("This project's")


def test_every_numbered_statement_of_the_paper_is_there():
    numbered = {
        f"{kind}{k + 1}"
        for kind, n in [("theorem", 3), ("lemma", 15), ("proposition", 3)]
        for k in range(n)
    }
    assert numbered <= {claim.split(".")[0] for claim in CLAIMS}
