"""What a claim tells a reader about itself. None of it affects a sample or a verdict."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

from .design import AnySetting


@dataclass(frozen=True)
class Term:
    """A symbol, a key or a condition that a report must define.

    Attributes
    ----------
    name : how plain text writes it, such as "delta".
    meaning : one or more plain sentences.
    symbol : how formulas write it, in LaTeX between dollar signs, if that differs.
    """

    name: str
    meaning: str
    symbol: str = ""


@dataclass(frozen=True)
class Background:
    """What a reader who has not seen a claim's source needs to be told.

    Attributes
    ----------
    subject : what the claim is about, for the title of a report that has none.
    introduction : a sentence or two, which stand under that title.
    terms : the notation that the claim uses.
    """

    subject: str = ""
    introduction: str = ""
    terms: Sequence[Term] = ()


@dataclass(frozen=True)
class Trivial:
    """A value that comes for free, and lies between `low` and `high`. `of` says whose it is."""

    of: str
    low: float
    high: float


@dataclass(frozen=True)
class Quantity:
    """What one of a claim's formulas gives.

    Attributes
    ----------
    meaning : a phrase, such as "the largest leverage of a row".
    relation : whether the formula bounds the quantity from above or below, or is its value.
    trivial : at a setting, the value against which a bound is judged vacuous; or None if that is
        not known without simulation.
    """

    meaning: str
    relation: Literal["at most", "at least", "equal to"] = "at most"
    trivial: Callable[[AnySetting], Trivial | None] | None = None
