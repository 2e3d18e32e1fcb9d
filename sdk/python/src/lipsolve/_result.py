"""The result of a solve."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Literal, TypeVar

T = TypeVar("T")


@dataclass(frozen=True)
class OracleUse:
    """What one oracle cost."""

    evaluations: int
    boxes: int
    cached: int
    failed: int
    restarts: int
    seconds: float


@dataclass(frozen=True)
class Follower:
    """The follower's objective at the solution, and a proved bound on its optimum there."""

    objective: float | None
    bound: float | None


@dataclass(frozen=True)
class WorstCase:
    """The worst point found for a forall block, its violation, and a proved limit on the violation."""

    point: Mapping[str, float] | None
    violation: float | None
    bound: float | None


@dataclass(frozen=True)
class Result:
    """The fields of lipsolve's JSON result; json holds all of it, with what has no field here."""

    status: Literal["optimal", "infeasible", "unbounded", "converged", "limit", "interrupted", "error"]
    message: str
    certified: bool
    sense: str
    objective: float | None
    bound: float | None
    solution: Mapping[str, float] | None
    violation: float | None
    settings: Mapping[str, float]
    method: str
    seconds: float
    nodes: int
    iterations: int
    oracles: Mapping[str, OracleUse]
    assumptions: list[str]
    warnings: list[str]
    follower: Follower | None
    worst_cases: Mapping[str, WorstCase]
    json: Mapping[str, Any] = field(repr=False)

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Result:
        """Converts a result file that json.load has read. Raises ValueError for another format than 1."""
        if data.get("format") != 1:
            raise ValueError(f"this package reads results of format 1, not {data.get('format')}")
        converted = {
            "oracles": {name: _build(OracleUse, use) for name, use in (data.get("oracles") or {}).items()},
            "worst_cases": {name: _build(WorstCase, case) for name, case in (data.get("worst_cases") or {}).items()},
            "follower": _build(Follower, data["follower"]) if data.get("follower") else None,
            "assumptions": data.get("assumptions") or [],
            "warnings": data.get("warnings") or [],
            "json": data,
        }
        return _build(cls, {**data, **converted})


def _build(kind: type[T], data: Mapping[str, Any]) -> T:
    dataclass_type: Any = kind
    return kind(**{each.name: data.get(each.name) for each in fields(dataclass_type)})
