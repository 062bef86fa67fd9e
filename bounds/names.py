"""What reports call each claim, and which claims are this project's own."""

from dataclasses import replace

from rgmcheck.checks import Claim

STRONGER = "this project's own stronger form, with an unrefereed proof"
REPAIR = "this project's own repair, with an unrefereed proof"
CONJECTURED = "this project's own repair, and is in general a conjecture"
SMALL_P = "this project's own repair, for p well below n, and is in general a conjecture"
RESTRICTED = "this project's own repair, which adds the missing hypothesis"
RESULT = "this project's own result, with an unrefereed proof"
READING = "this project's own reading of the paper"
MADE_PRECISE = "this project's precise form of a passage in the paper"

# The claims that are not as the paper prints them, each with its name and its origin.
OURS = {
    "theorem1.sharpened": ("Theorem 1, sharpened", STRONGER),
    "theorem1.tight": ("Theorem 1, tight", STRONGER),
    "theorem1.explicit": ("Theorem 1, explicit", STRONGER),
    "theorem1.witness": ("The witness lemma", RESULT),
    "theorem2.corrected": ("Theorem 2, corrected", SMALL_P),
    "theorem3.corrected": ("Theorem 3, corrected", REPAIR),
    "theorem3.weighted": ("Theorem 3, weighted", REPAIR),
    "slack-budget": ("The slack budget", RESULT),
    "lemma7.corrected": ("Lemma 7, second inequality, corrected", SMALL_P),
    "lemma8.first.corrected": ("Lemma 8, first inequality, corrected", SMALL_P),
    "lemma8.corrected": ("Lemma 8, second inequality, corrected", SMALL_P),
    "remark1.corrected": ("Remark 1, first display, corrected", REPAIR),
    "remark1.raskutti.uniform": ("Remark 1, second bound, for every matrix", READING),
    "remark1.raskutti.corrected": ("Remark 1, second bound, corrected", CONJECTURED),
    "lemma9.first.corrected": ("Lemma 9, first inequality, corrected", RESTRICTED),
    "proposition3.i.corrected": ("Proposition 3 (i), corrected", REPAIR),
    "proposition3.ii.corrected": ("Proposition 3 (ii), corrected", REPAIR),
    "residual-collapse": ("The collapse of the residuals", RESULT),
    "compatibility.corrected": ("The compatibility conjecture, corrected", REPAIR),
    "lower-bound": ("The lower bound", MADE_PRECISE),
    "lower-bound.bayes": ("The Bayes risk", RESULT),
    "large-outliers": ("The breakdown at large outliers", MADE_PRECISE),
}
# The paper's own statements go by their source, such as "Lemma 9, first inequality", except these.
THE_PAPERS = {
    "remark1.raskutti": "Remark 1, second bound",
    "event-e": "The bound on the event E",
    "chi2-tails": "The chi-square tail bound",
    "gaussian-tail": "The Gaussian tail bound",
    "compatibility": "The compatibility conjecture",
    "zero-estimator": "The comparison with the zero estimator",
    "models": "The validity of Models 1 to 4",
}


def named(claim: Claim) -> Claim:
    """The claim, with its name and any origin."""
    name, origin = OURS.get(claim.id, (THE_PAPERS.get(claim.id, claim.source), ""))
    return replace(claim, name=name, origin=origin)
