"""Drives lipsolve through Pyomo's generic AMPL interface."""

import math
import tempfile
from pathlib import Path

import pyomo.environ as pyo
from pyomo.common.errors import ApplicationError
from pyomo.mpec import Complementarity, complements

Condition = pyo.TerminationCondition


def solve(model, **options):
    solver = pyo.SolverFactory("asl:lipsolve")
    assert solver.available()
    results = solver.solve(model, options={"time_limit": 60, **options}, load_solutions=False)
    if len(results.solution) > 0 and results.solution(0).variable:
        model.solutions.load_from(results)
    return results.solver.termination_condition


def every_kind_of_variable():
    """Integers that are nonlinear in both, in constraints and in the objective, and linear; and a defined variable."""
    m = pyo.ConcreteModel()
    m.real = pyo.Var(range(4), bounds=(0, 10))
    m.whole = pyo.Var(range(4), domain=pyo.Integers, bounds=(0, 10))
    m.flag = pyo.Var(domain=pyo.Binary)
    m.rows = pyo.ConstraintList()
    gain = 0.4 * m.flag + 7
    m.rows.add(m.flag + m.real[3] <= 3.2)
    m.square = pyo.Expression(expr=m.real[0] ** 2 + 0 * m.flag)
    for x in (m.real, m.whole):
        m.rows.add(x[0] ** 2 <= 6.25)
        m.rows.add(x[1] ** 2 <= 6.25)
        m.rows.add(2 * x[2] <= 5)
        m.rows.add(2 * x[3] <= 5)
        gain += x[0] ** 2 + x[1] + x[2] ** 2 + x[3]
    m.rows.add(m.square <= 100)
    m.gain = pyo.Objective(expr=gain + m.square, sense=pyo.maximize)
    assert solve(m, gap=1e-7) == Condition.optimal
    found = [round(v.value, 3) for v in (*m.real.values(), *m.whole.values(), m.flag)]
    assert found == [2.5, 2.5, 2.5, 2.2, 2, 2, 2, 2, 1], found
    m.rows.add(m.whole[0] >= 3)
    assert solve(m) == Condition.infeasible


def complementarity():
    """x's upper bound is no part of the condition, so y cannot be negative there."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 5))
    m.y = pyo.Var(bounds=(-3, 3))
    m.pair = Complementarity(expr=complements(m.y >= 0, m.x >= 0))
    m.cost = pyo.Objective(expr=m.y - m.x)
    assert solve(m) == Condition.optimal
    assert (round(m.x.value, 3), round(m.y.value, 3)) == (5, 0), (m.x.value, m.y.value)


def black_box(folder):
    config = folder / "my oracles.toml"
    config.write_text("[oracles.f]\nplugin = 'formula'\nparams = { inputs = ['x'], value = 'sin(x) + sin(10*x/3)' }")
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(2.7, 7.5))
    m.f = pyo.ExternalFunction(library=__file__, function="f")
    m.cost = pyo.Objective(expr=m.f(m.x))
    assert solve(m, config=config) == Condition.optimal
    assert math.isclose(m.x.value, 5.1457, abs_tol=0.02), m.x.value
    assert solve(m, config=config, knowledge="values", gap=0.01) == Condition.maxIterations
    assert solve(m, config=config, **{"oracles.f.params.inputs": '[ "x" ]'}) == Condition.optimal
    assert solve(m, config=config, max_evals=2) == Condition.maxIterations
    try:
        solve(m)
    except ApplicationError:
        return
    raise AssertionError("solved without an oracle")


every_kind_of_variable()
complementarity()
with tempfile.TemporaryDirectory() as scratch:
    black_box(Path(scratch))
print("all hold")
