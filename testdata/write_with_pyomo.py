"""Writes seeded random models with Pyomo into a folder, and prints as JSON what each file must say."""

import json
import random
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pyomo.environ as pyo

DOMAINS = [pyo.Reals, pyo.Reals, pyo.NonNegativeReals, pyo.Integers, pyo.Binary, pyo.NonPositiveIntegers]
BOUNDS = [(None, None), (-3, 4), (0, None), (None, 5), (0, 0), (-2, 1)]
OPERATIONS: list[Callable[[Any, Any], Any]] = [
    lambda a, b: a + b,
    lambda a, b: a - 3 * b + 1,
    lambda a, b: a * b,
    lambda a, b: a / (2 + b**2),
    lambda a, b: abs(a) - pyo.sqrt(1 + b**2),
    lambda a, b: pyo.sin(a) * pyo.cos(b),
    lambda a, b: pyo.exp(pyo.tanh(a)) + pyo.log(1 + abs(b)),
    lambda a, b: pyo.log10(2 + abs(a)) + pyo.tan(pyo.sin(b)),
    lambda a, b: pyo.sinh(pyo.sin(a)) - pyo.cosh(pyo.cos(b)),
    lambda a, b: pyo.atanh(pyo.sin(a) / 2) + pyo.acosh(2 + b**2),
    lambda a, b: 2 ** pyo.sin(a) + (1 + abs(b)) ** -1.5,
]


def random_model(dice: random.Random, quadratic: bool) -> Any:
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(dice.randint(2, 12)))
    for x in m.x.values():
        x.domain, x.bounds = dice.choice(DOMAINS), dice.choice(BOUNDS)
        x.set_value(dice.uniform(-2, 2), skip_validation=True)
    if dice.random() < 0.2:
        m.x[0].fix(0)
    m.named = pyo.Expression(pyo.Any)
    parts = list(m.x.values())

    def function() -> Any:
        total = dice.choice([0, 2.5]) + 7.25 * m.x[dice.randrange(1, len(m.x))]
        for _ in range(dice.randrange(3)):
            operation = dice.choice(OPERATIONS[:3] if quadratic else OPERATIONS)
            total += dice.uniform(-2, 2) * operation(dice.choice(parts), dice.choice(parts))
        return total

    for k in range(0 if quadratic else dice.randrange(4)):
        m.named[k] = function()
        parts.append(m.named[k])
    m.cost = pyo.Objective(expr=function(), sense=dice.choice([pyo.minimize, pyo.maximize]))
    m.rows = pyo.ConstraintList()
    for _ in range(dice.randrange(5)):
        lower, upper = dice.choice(BOUNDS[1:])
        m.rows.add((lower, function(), upper))
    return m


def write(path: Path, seed: int) -> dict[str, Any]:
    m = random_model(random.Random(seed), quadratic=path.suffix == ".mps")
    m.write(str(path), io_options={"symbolic_solver_labels": True})
    slacks = [c.lslack() for c in m.rows.values() if c.has_lb()] + [c.uslack() for c in m.rows.values() if c.has_ub()]
    return {
        "path": str(path),
        "maximize": m.cost.sense == pyo.maximize,
        "objective": pyo.value(m.cost),
        "slacks": sorted(slacks),
        "variables": {
            x.name: {"lower": x.lb, "upper": x.ub, "integer": x.is_integer(), "value": x.value} for x in m.x.values()
        },
    }


if __name__ == "__main__":
    folder, seeds = Path(sys.argv[1]), int(sys.argv[2])
    print(json.dumps([write(folder / f"{seed}{suffix}", seed) for seed in range(seeds) for suffix in (".nl", ".mps")]))
