"""Every claim, in the order of the report."""

from rgmcheck.checks import Claim

from . import event_e, lemma9, lemma10, lemma11, lemma12, tails, theorem1

CLAIMS: tuple[Claim, ...] = (
    theorem1.THEOREM1,
    lemma9.FIRST,
    lemma9.FIRST_CORRECTED,
    lemma9.SECOND,
    lemma10.LEMMA10,
    lemma11.FIRST,
    lemma11.SECOND,
    lemma12.LEMMA12,
    event_e.EVENT_E,
    tails.CHI2_TAILS,
    tails.GAUSSIAN_TAIL,
)
