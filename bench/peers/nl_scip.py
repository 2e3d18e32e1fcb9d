"""Solves an .nl file with SCIP at lipsolve's default tolerances, and prints one JSON object."""

import argparse
import json
import time

from pyscipopt import Model


def main() -> None:
    """Solves the file that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file")
    parser.add_argument("--time-limit", type=float, default=1e20)
    arguments = parser.parse_args()

    scip = Model()
    scip.hideOutput()
    scip.setParams({"limits/time": arguments.time_limit, "limits/gap": 1e-4, "limits/absgap": 1e-6})
    start = time.perf_counter()
    scip.readProblem(arguments.file)
    scip.optimize()
    seconds = time.perf_counter() - start
    bound = scip.getDualbound()
    result = {
        "status": {"gaplimit": "optimal", "timelimit": "limit"}.get(scip.getStatus(), scip.getStatus()),
        "objective": scip.getObjVal() if scip.getNSols() else None,
        "bound": None if scip.isInfinity(abs(bound)) else bound,
        "seconds": seconds,
        "nodes": scip.getNTotalNodes(),
    }
    print(json.dumps(result))


if __name__ == "__main__":
    main()
