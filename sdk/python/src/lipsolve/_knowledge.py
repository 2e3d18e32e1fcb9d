"""What an oracle can say about its function."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

Norm = Literal["1", "2", "inf"]
Kind = Literal["lipschitz", "slopes", "curvature", "range", "affine"]


class Interval(NamedTuple):
    """The closed range from lo to hi; either may be infinite."""

    lo: float
    hi: float


class Affine(NamedTuple):
    """The function offset + sum(slope[i] * x[i])."""

    slope: Sequence[float]
    offset: float


@dataclass(frozen=True)
class Value:
    """One output, within error of the true value."""

    y: float
    error: float = 0.0


@dataclass(frozen=True)
class Knowledge:
    """What is promised of one output f, for all points a and b of a box at which it is defined.

    Attributes:
        lipschitz: L with |f(a) - f(b)| <= L * norm(a - b), or a list with |f(a) - f(b)| <= sum(L[i] * |a[i] - b[i]|).
        norm: The norm of a single constant.
        slopes: For each input, the range of every slope along it.
        curvature: For each input, the most by which the slope along it changes per unit.
        range: The least and the greatest value.
        below: Affine underestimators.
        above: Affine overestimators.
    """

    lipschitz: float | Sequence[float] | None = None
    norm: Norm = "2"
    slopes: Sequence[Sequence[float]] | None = None
    curvature: Sequence[float] | None = None
    range: Sequence[float] | None = None
    below: Sequence[Affine] = ()
    above: Sequence[Affine] = ()
