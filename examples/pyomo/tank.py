"""Chooses the number and size of tanks in Pyomo, with a tank's usable volume behind a simulator."""

from pathlib import Path

import pyomo.environ as pyo

model = pyo.ConcreteModel()
model.tanks = pyo.Var(domain=pyo.Integers, bounds=(1, 5))
model.radius = pyo.Var(bounds=(0.5, 2))
# lipsolve binds the function to the oracle of that name, and never opens the library: any file will do.
model.volume = pyo.ExternalFunction(library=__file__, function="volume")
model.demand = pyo.Constraint(expr=model.tanks * model.volume(model.radius) >= 30)
model.cost = pyo.Objective(expr=model.tanks * (4 + 3 * model.radius**2))

solver = pyo.SolverFactory("asl:lipsolve")
results = solver.solve(model, options={"config": Path(__file__).with_name("oracles.toml"), "time_limit": 60})
print(results.solver.termination_condition)
print(f"{model.tanks.value:.0f} tanks of radius {model.radius.value:.2f} cost {pyo.value(model.cost):.1f}")
