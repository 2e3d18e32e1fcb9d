"""Solves a BASBLib problem with SCIP on its KKT form, with SOS1 complementarity, and prints one JSON object.

The KKT form is exact only for a convex follower with multipliers, so a problem for which lipsolve does not pick its
method kkt is skipped. The conditions are derived here; those in the file have guessed bounds.
"""

from __future__ import annotations

import argparse
import json
import math
import re
import subprocess
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pyscipopt


@dataclass
class Jet:
    """A number or a SCIP expression, with its derivatives by the follower's variables."""

    value: Any
    slopes: dict[str, Any] = field(default_factory=dict)

    def chain(self, value: Any, factor: Any) -> Jet:
        """Returns a function of this jet, given its value and its derivative."""
        return Jet(value, {name: factor * slope for name, slope in self.slopes.items()})

    def __add__(self, other: Jet | float) -> Jet:
        b = lift(other)
        names = self.slopes | b.slopes
        return Jet(self.value + b.value, {name: self.slopes.get(name, 0) + b.slopes.get(name, 0) for name in names})

    def __mul__(self, other: Jet | float) -> Jet:
        b = lift(other)
        return self.chain(self.value * b.value, b.value) + b.chain(0, self.value)

    def __pow__(self, p: float) -> Jet:
        return self.chain(self.value**p, p * self.value ** (p - 1))

    def __neg__(self) -> Jet:
        return self * -1

    def __sub__(self, other: Jet | float) -> Jet:
        return self + -other

    def __rsub__(self, other: float) -> Jet:
        return -self + other

    def __truediv__(self, other: Jet | float) -> Jet:
        return self * other**-1

    def __rtruediv__(self, other: float) -> Jet:
        return self**-1 * other

    __radd__ = __add__
    __rmul__ = __mul__


def lift(a: Jet | float) -> Jet:
    """Returns a as a jet."""
    return a if isinstance(a, Jet) else Jet(a)


def exp(a: Jet) -> Jet:
    """Returns the exponential of a jet."""
    return a.chain(pyscipopt.exp(a.value), pyscipopt.exp(a.value))


def log(a: Jet) -> Jet:
    """Returns the logarithm of a jet."""
    return a.chain(pyscipopt.log(a.value), a.value**-1)


class KKTModel:
    """Reads the statements that the convex problems of BASBLib use."""

    def __init__(self, path: Path) -> None:
        self.scip = pyscipopt.Model()
        self.names: dict[str, Any] = {"exp": exp, "log": log}
        self.gradient: dict[str, Any] = {}
        model, _, data = re.sub(r"#.*", "", path.read_text(encoding="utf-8")).partition("data;")
        for name, entries in re.findall(r"param\s+(\w+)\s*:=([^;]*)", data):
            numbers = [float(word) for word in entries.split()]
            self.names[name] = dict(zip(numbers[::2], numbers[1::2], strict=True))
        for statement in re.sub(r"subject\s+to", "", model).split(";"):
            self.read(" ".join(statement.split()))
        for name, slope in self.gradient.items():
            self.scip.addCons(slope + pyscipopt.Expr() == 0, name=name)

    def evaluate(self, source: str, **dummies: int) -> Any:
        """Evaluates an AMPL expression, which is Python but for its powers."""
        return eval(source.strip(" ,").replace("^", "**"), {"__builtins__": {}}, self.names | dummies)

    def members(self, source: str) -> Any:
        """Returns the members of a named set or a range."""
        ends = re.search(r"(\d+)\.\.(\d+)", source)
        return range(int(ends[1]), int(ends[2]) + 1) if ends else self.names[source.strip()]

    def read(self, statement: str) -> None:
        """Adds one statement to the model."""
        if found := re.fullmatch(r"(set|param) (\w+) ?:=(.*)", statement):
            self.names[found[2]] = self.members(found[3]) if found[1] == "set" else self.evaluate(found[3])
        elif found := re.fullmatch(r"var ([xy]\w*) ?(?:\{(?:(\w+) in )?(.*?)\})? ?>=(.*)<=(.*)", statement):
            self.declare(*found.groups())
        elif found := re.fullmatch(r"minimize outer_obj ?:(.*)", statement):
            objective = self.scip.addVar(lb=None, obj=1)
            self.scip.addCons(objective >= self.evaluate(found[1]).value)
        elif found := re.fullmatch(r"(outer_con|inner_con|inner_obj)\w* ?:(.*?)(<=|>=|=)(.*)", statement):
            kind, left, relation, right = found.groups()
            body = (self.evaluate(left) - self.evaluate(right)) * (-1 if relation == ">=" else 1)
            if kind == "inner_obj":
                self.add_gradient(body, 1)
            elif kind == "inner_con":
                self.add_follower_row(body, equal=relation == "=")
            else:
                self.scip.addCons(body.value == 0 if relation == "=" else body.value <= 0)

    def declare(self, name: str, dummy: str | None, over: str | None, lower: str, upper: str) -> None:
        """Adds a variable, or one for each member of a set."""
        made = {}
        for member in self.members(over) if over else [0]:
            low, high = (self.evaluate(bound, **{dummy or "_": member}) for bound in (lower, upper))
            made[member] = jet = Jet(self.scip.addVar(lb=low, ub=high))
            if name.startswith("y"):
                jet.slopes = {f"{name}{member}": 1}
                self.add_follower_row(low - jet, equal=False)
                self.add_follower_row(jet - high, equal=False)
        self.names[name] = made if over else made[0]

    def add_gradient(self, body: Jet, factor: Any) -> None:
        """Adds a term to the gradient of the Lagrangian."""
        for name, slope in body.slopes.items():
            self.gradient[name] = self.gradient.get(name, 0) + factor * slope

    def add_follower_row(self, body: Jet, *, equal: bool) -> None:
        """Adds body <= 0 or body == 0 with its multiplier."""
        multiplier, slack = self.scip.addVar(lb=None if equal else 0), self.scip.addVar(ub=0 if equal else None)
        self.scip.addCons(body.value + slack == 0)
        if not equal:
            self.scip.addConsSOS1([multiplier, slack])
        self.add_gradient(body, multiplier)


def solve(path: Path, time_limit: float) -> dict[str, Any]:
    """Returns the result, with the seconds for reading and solving."""
    command = ["lipsolve", "solve", "--json", "--time-limit", str(time_limit), str(path)]
    if json.loads(subprocess.run(command, capture_output=True, check=False).stdout)["method"] != "kkt":
        return {"status": "skipped", "objective": None, "bound": None, "seconds": 0, "nodes": 0}
    started = time.perf_counter()
    scip = KKTModel(path).scip
    scip.hideOutput()
    scip.setParams({"limits/time": time_limit, "limits/gap": 1e-4, "limits/absgap": 1e-6})
    scip.optimize()
    seconds, bound = time.perf_counter() - started, scip.getDualbound()
    return {
        "status": {"optimal": "optimal", "gaplimit": "optimal", "infeasible": "infeasible"}.get(
            scip.getStatus(), "limit"
        ),
        "objective": scip.getObjVal() if scip.getNSols() else None,
        "bound": bound if math.fabs(bound) < scip.infinity() else None,
        "seconds": seconds,
        "nodes": scip.getNTotalNodes(),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", type=Path)
    parser.add_argument("--time-limit", type=float, default=60)
    arguments = parser.parse_args()
    print(json.dumps(solve(arguments.model, arguments.time_limit)))
