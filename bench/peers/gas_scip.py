"""Solves a gas case with SCIP, which sees all formulas, and prints one JSON object.

It takes the arguments of `lipsolve solve`. The model is in node potentials with q*abs(q), which SCIP turns into
signpower. Pressures appear only where an arc or the real-gas law needs them.
"""

import argparse
import json
import math
import time
from typing import Any

from gaslib import Arc, Network, Settings, read_network, read_settings
from pyscipopt import Model, log, quicksum

SCALE = 1 / 128  # makes a potential rise by about one per bar, so that the tolerances agree

Range = tuple[float, float]


class GasModel:
    """The gas model as a SCIP model."""

    def __init__(self, network: Network, settings: Settings) -> None:
        self.scip, self.network, self.settings = Model(), network, settings
        gas, self.real = network.gas, settings.law == "euler"
        temperature, critical = gas["gasTemperature"], gas["pseudocriticalPressure"]
        self.sound_squared = 8314.462618 / gas["molarMass"] * temperature
        if settings.sound and not self.real:
            self.sound_squared = settings.sound**2
        self.a = 0.257 / critical - 0.533 * gas["pseudocriticalTemperature"] / (critical * temperature)
        self.psi = {
            name: self.scip.addVar(lb=self.potential(node.low), ub=self.potential(node.high))
            for name, node in network.nodes.items()
        }
        self.pressures: dict[str, Any] = {}
        self.volumes: dict[str, Any] = {}
        outflows: dict[str, list[Any]] = {name: [] for name in network.nodes}
        for arc in network.arcs:
            flow = self.add_arc(arc)
            outflows[arc.tail].append(flow)
            outflows[arc.head].append(-flow)
        for name, node in network.nodes.items():
            self.scip.addCons(node.inflow[0] <= (quicksum(outflows[name]) <= node.inflow[1]))

    def potential(self, p: Any) -> Any:
        """Returns the potential of a number or a variable."""
        if not self.real:
            return SCALE * p * p
        logarithm = math.log1p(self.a * p) if isinstance(p, int | float) else log(1 + self.a * p)
        return 2 * SCALE / self.a * p - 2 * SCALE / self.a**2 * logarithm

    def pressure(self, name: str) -> Any:
        """Returns a node's pressure, and adds it when first asked."""
        if name not in self.pressures:
            node = self.network.nodes[name]
            self.pressures[name] = self.scip.addVar(lb=node.low, ub=node.high)
            self.scip.addCons(self.psi[name] == self.potential(self.pressures[name]))
        return self.pressures[name]

    def log_volume(self, name: str) -> Any:
        """Returns ln(z/p) at a node, and adds it when first asked."""
        if name not in self.volumes:
            p, self.volumes[name] = self.pressure(name), self.scip.addVar(lb=None)
            self.scip.addCons(self.volumes[name] == log(1 + self.a * p) - log(p))
        return self.volumes[name]

    def add_arc(self, arc: Arc) -> Any:
        """Adds an arc, and returns its flow."""
        low, high = arc.values["flowMin"], arc.values["flowMax"]
        if arc.kind not in ("pipe", "shortPipe", "resistor"):
            return self.add_switched(arc, low, high)
        q = self.scip.addVar(lb=low, ub=high)
        if arc.kind == "pipe":
            self.add_pipe(arc, q)
        else:
            self.scip.addCons(self.psi[arc.tail] == self.psi[arc.head])
        return q

    def add_pipe(self, arc: Arc, q: Any) -> None:
        """Adds a pipe's law."""
        diameter = arc.values["diameter"]
        k = 1e-10 * self.sound_squared / (math.pi * diameter**2 / 4) ** 2
        friction = (2 * math.log10(diameter / arc.values["roughness"]) + 1.138) ** -2
        drop = SCALE * k * friction * arc.values["length"] / diameter * q * abs(q)
        if self.real:
            drop += 2 * SCALE * k * q * q * (self.log_volume(arc.head) - self.log_volume(arc.tail))
            self.scip.addCons(math.sqrt(k) * q <= self.pressure(arc.head))
            self.scip.addCons(-math.sqrt(k) * q <= self.pressure(arc.tail))
        self.scip.addCons(self.psi[arc.tail] - self.psi[arc.head] == drop)

    def add_switched(self, arc: Arc, low: float, high: float) -> Any:
        """Adds a valve or a station, with a binary variable for each of closed, level and active."""
        scip, values, valve = self.scip, arc.values, arc.kind == "valve"
        switched = valve or self.settings.stations == "switched"
        closed, level, active = (scip.addVar(vtype="B", ub=int(free)) for free in (switched, switched, not valve))
        scip.addCons(closed + level + active == 1)

        def by_mode(body: Any, *ranges: Range) -> None:
            scip.addCons(body >= quicksum(z * r[0] for z, r in zip((closed, level, active), ranges, strict=True)))
            scip.addCons(body <= quicksum(z * r[1] for z, r in zip((closed, level, active), ranges, strict=True)))

        q = scip.addVar(lb=min(0, low), ub=max(0, high))
        by_mode(q, (0, 0), (low, high), (max(0, low), high))
        tail, head = self.network.nodes[arc.tail], self.network.nodes[arc.head]
        inlet, outlet = (
            (self.potential(tail.low), self.potential(tail.high)),
            (self.potential(head.low), self.potential(head.high)),
        )
        gains, rises = (outlet[0] - inlet[1], outlet[1] - inlet[0]), (head.low - tail.high, head.high - tail.low)
        compressor = arc.kind == "compressorStation"
        by_mode(self.psi[arc.head] - self.psi[arc.tail], gains, (0, 0), (0, gains[1]) if compressor else (gains[0], 0))
        if switched and not valve:
            least, most = (
                max(tail.low, values.get("pressureInMin", 0)),
                min(head.high, values.get("pressureOutMax", math.inf)),
            )
            by_mode(self.psi[arc.tail], inlet, inlet, (self.potential(least), inlet[1]))
            by_mode(self.psi[arc.head], outlet, outlet, (outlet[0], self.potential(most)))
        least, most = values.get("pressureDifferentialMin", 0), values.get("pressureDifferentialMax", math.inf)
        if compressor or least > 0 or most < max(-rises[0], rises[1]):
            rise = self.pressure(arc.head) - self.pressure(arc.tail)
            if compressor:
                boost = scip.addVar(obj=1)
                by_mode(boost, (0, 0), (0, 0), (self.settings.boost[0], min(self.settings.boost[1], rises[1])))
                by_mode(rise - boost, rises, (0, 0), (0, 0))
            else:
                shut = (max(rises[0], -most), min(rises[1], most)) if valve else rises
                by_mode(rise, shut, (0, 0), (max(rises[0], -most), -least))
        return q


def main() -> None:
    """Solves the case that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+")
    parser.add_argument("--set", action="append", default=[])
    for flag, default in (("--time-limit", 1e20), ("--tol", 1e-6), ("--gap", 1e-4), ("--abs-gap", 1e-6)):
        parser.add_argument(flag, type=float, default=default)
    arguments = parser.parse_intermixed_args()

    start = time.perf_counter()
    settings = read_settings(arguments.files, arguments.set)
    scip = GasModel(read_network(settings), settings).scip
    scip.hideOutput()
    scip.setParams(
        {
            "limits/time": arguments.time_limit,
            "numerics/feastol": arguments.tol,
            "limits/gap": arguments.gap,
            "limits/absgap": arguments.abs_gap,
        }
    )
    scip.optimize()
    status = {"optimal": "optimal", "gaplimit": "optimal", "infeasible": "infeasible"}.get(scip.getStatus(), "limit")
    bound = scip.getDualbound()
    result = {
        "status": status,
        "objective": scip.getObjVal() if scip.getNSols() else None,
        "bound": None if scip.isInfinity(abs(bound)) else bound,
        "seconds": time.perf_counter() - start,
        "nodes": scip.getNTotalNodes(),
    }
    print(json.dumps(result))


if __name__ == "__main__":
    main()
