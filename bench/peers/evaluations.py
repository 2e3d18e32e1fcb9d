"""Counts the evaluations that NOMAD and SciPy's direct need to reach a target on a lipsolve model.

    evaluations.py MODEL TARGET

The model has one oracle, given as a formula. Prints {"nomad": N, "direct": N}, with null for a miss.
"""

import json
import math
import os
import random
import sys
import tomllib
from collections.abc import Callable, Sequence
from types import SimpleNamespace
from typing import Any

import PyNomad
from scipy.optimize import direct

BUDGET = 500
INEQUALITY_TOLERANCE = 1e-6
# Neither peer handles equalities, so they get a band far wider than lipsolve's.
EQUALITY_TOLERANCE = 1e-2
PENALTIES = (3.0, 30.0)


def formula(text: str) -> Any:
    return compile(text.replace("^", "**"), "formula", "eval")


class Model:
    """A model file as one black box, which ends its process with the count once the target is reached."""

    def __init__(self, path: str, target: float) -> None:
        with open(path, "rb") as file:
            source = tomllib.load(file)
        self.target = target
        self.names = list(source["variables"])
        ranges = [v if isinstance(v, dict) else {"lower": v[0], "upper": v[1]} for v in source["variables"].values()]
        self.lower = [float(r["lower"]) for r in ranges]
        self.upper = [float(r["upper"]) for r in ranges]
        self.integer = [bool(r.get("integer")) for r in ranges]
        self.objective = formula(source["minimize"])
        self.constraints = [formula(self.excess(c)) for c in source.get("constraints", {}).values()]
        self.scope = dict(vars(math), **source.get("parameters", {}))
        self.scope.update({name: self.oracle(table) for name, table in source["oracles"].items()})
        self.seen: set[tuple[float, ...]] = set()
        self.report = -1

    @staticmethod
    def excess(constraint: str) -> str:
        for relation, form in (("<=", "({}) - ({})"), (">=", "({1}) - ({0})")):
            if relation in constraint:
                return form.format(*constraint.split(relation)) + f" - {INEQUALITY_TOLERANCE}"
        return "abs(({}) - ({}))".format(*constraint.split("==")) + f" - {EQUALITY_TOLERANCE}"

    @staticmethod
    def oracle(table: dict[str, Any]) -> Any:
        if "command" in table:
            inputs, code = table["command"][2].split(","), formula(table["command"][3])
        else:
            inputs, code = table["params"]["inputs"], formula(table["params"]["value"])

        def value(*x: float) -> Any:
            return eval(code, dict(vars(math), **dict(zip(inputs, x, strict=True))))

        if "outputs" not in table:
            return value
        return SimpleNamespace(**{name: lambda *x, k=k: value(*x)[k] for k, name in enumerate(table["outputs"])})

    def __call__(self, x: Sequence[float]) -> list[float]:
        """Returns the objective and the constraints, which hold where they are at most zero. Repeats are free."""
        point = tuple(float(round(v)) if whole else float(v) for v, whole in zip(x, self.integer, strict=True))
        self.seen.add(point)
        scope = dict(self.scope, **dict(zip(self.names, point, strict=True)))
        values = [float(eval(code, scope)) for code in (self.objective, *self.constraints)]
        if values[0] <= self.target and max(values[1:], default=0) <= 0:
            os.write(self.report, str(len(self.seen)).encode())
            os._exit(0)
        if len(self.seen) >= BUDGET:
            os._exit(0)
        return values

    def count(self, search: Callable[..., None], setting: float) -> float:
        """Runs a search in a child process, as NOMAD cannot be stopped from its callback."""
        reader, self.report = os.pipe()
        child = os.fork()
        if child == 0:
            search(self, setting)
            os._exit(0)
        os.close(self.report)
        with os.fdopen(reader) as pipe:
            answer = pipe.read()
        if os.waitpid(child, 0)[1] != 0:
            sys.exit(f"{search.__name__} failed")
        return int(answer) if answer else math.inf


def run_nomad(model: Model, seed: int) -> None:
    """Starts in the middle, and again at a random point whenever it has converged."""

    def blackbox(point: Any) -> int:
        values = model([point.get_coord(i) for i in range(point.size())])
        point.setBBO(" ".join(map(repr, values)).encode())
        return 1

    draw = random.Random(seed)
    settings = [
        "BB_OUTPUT_TYPE OBJ" + " PB" * len(model.constraints),
        "BB_INPUT_TYPE ( " + " ".join("I" if whole else "R" for whole in model.integer) + " )",
        "MIN_FRAME_SIZE ( " + " ".join("1" if whole else "1e-4" for whole in model.integer) + " )",
        f"MAX_BB_EVAL {BUDGET}",
        "DISPLAY_DEGREE 0",
    ]
    for restart in range(BUDGET):
        start = [
            a + (b - a) * (draw.random() if restart else 0.5) for a, b in zip(model.lower, model.upper, strict=True)
        ]
        start = [float(round(v)) if whole else v for v, whole in zip(start, model.integer, strict=True)]
        PyNomad.optimize(blackbox, start, model.lower, model.upper, [*settings, f"SEED {seed}"])


def run_direct(model: Model, variant: int) -> None:
    """The variant picks the original or the locally biased method, and the penalty on violations."""
    penalty = PENALTIES[variant // 2]

    def merit(x: Sequence[float]) -> float:
        values = model(x)
        return values[0] + penalty * sum(max(0.0, v) for v in values[1:])

    margins = [0.499 * whole for whole in model.integer]
    bounds = [(a - m, b + m) for a, b, m in zip(model.lower, model.upper, margins, strict=True)]
    direct(
        merit, bounds, maxfun=20 * BUDGET, maxiter=20 * BUDGET, locally_biased=bool(variant % 2), vol_tol=0, len_tol=0
    )


def main() -> None:
    model = Model(sys.argv[1], float(sys.argv[2]))
    counts = {
        "nomad": model.count(run_nomad, 1),
        "direct": min(model.count(run_direct, variant) for variant in range(2 * len(PENALTIES))),
    }
    print(json.dumps({peer: None if math.isinf(count) else count for peer, count in counts.items()}))


if __name__ == "__main__":
    main()
