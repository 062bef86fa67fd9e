"""The mathematics of Balmand and Dalalyan's paper (arXiv:1512.04734), one statement to a file.

Each statement is encoded as printed. A repair is a claim of its own, `ID.corrected`.

    Theorems 1, 2 and 3               theorem1.py, theorem2.py, theorem3.py
    Any of them on other data         variants.py
    Lemmas 1 to 6, Proposition 1      steps/lemma1_to_6.py, steps/proposition1.py
    Lemmas 7 and 8, Remark 1          steps/lemma7.py, steps/lemma8.py, steps/remark1.py
    Lemmas 9 to 12, the event E       events/lemma9.py to events/lemma12.py, events/event_e.py
    The textbook tail bounds          events/tails.py
    Lemmas 13 to 15, Proposition 2    steps/lemma13_to_15.py
    Proposition 3, the event E_kappa  steps/proposition3.py, steps/compatibility.py
    The lower bounds                  discussion/lower_bound.py
    The examples, and Models 1 to 4   the other files of discussion/

These results are this project's own:

    Theorem 1 with C_0 = 9            theorem1_tight.py
    Theorem 1 with weaker hypotheses  theorem1_explicit.py
    The lemma behind both             steps/witness.py
    Where the paper's C_0 comes from  steps/slack_budget.py
    Theorem 3 with gamma = 1/sqrt(p)  theorem3_weighted.py
    A counterexample to Theorem 3     steps/counterexample.py, steps/collapse.py

`common` holds what statements share, `exhibits` the report's tables and charts, and `profiles` the
settings that are tested. `catalogue` lists every claim, and `errata` weighs the faults. For the
reader of a report, `names` names the claims, `notation` defines their symbols, and `quantities`
says what their formulas bound.
"""
