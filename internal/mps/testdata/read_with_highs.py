"""Prints how HiGHS reads each MPS file that is named: as JSON, with every function's value at x[j] = j + 2."""

import ctypes
import json
import shutil
import sys
from pathlib import Path
from typing import Any

ROWWISE, TRIANGULAR, MAXIMIZE, ERROR = 2, 1, -1, -1


def library() -> ctypes.CDLL:
    """The one that comes with the program highs."""
    prefix = Path(shutil.which("highs") or "").resolve().parent.parent
    found = [*prefix.glob("lib*/libhighs.*"), *prefix.glob("lib/*/*/highsbox/highs_dist/lib*/libhighs.*")]
    return ctypes.CDLL(str(found[0]))


def read(highs: ctypes.CDLL, path: str) -> dict[str, Any]:
    highs.Highs_create.restype = ctypes.c_void_p
    handle = ctypes.c_void_p(highs.Highs_create())
    highs.Highs_setBoolOptionValue(handle, b"output_flag", 0)
    if highs.Highs_readModel(handle, path.encode()) == ERROR:
        raise SystemExit(f"HiGHS refuses this file:\n{Path(path).read_text()}")
    columns, rows, entries, q_entries, sense, start, index, q_start, q_index, kind = (
        (ctypes.c_int32 * 100)() for _ in range(10)
    )
    offset, cost, lower, upper, row_lower, row_upper, value, q_value = ((ctypes.c_double * 100)() for _ in range(8))
    sizes = columns, rows, entries, q_entries, sense, offset
    vectors = cost, lower, upper, row_lower, row_upper, start, index, value, q_start, q_index, q_value, kind
    highs.Highs_getModel(handle, ROWWISE, TRIANGULAR, *sizes, *vectors)
    highs.Highs_destroy(handle)

    n, m = columns[0], rows[0]
    start[m], q_start[n] = entries[0], q_entries[0]
    objective = offset[0] + sum(cost[j] * (j + 2) for j in range(n))
    for j in range(n):
        for k in range(q_start[j], q_start[j + 1]):
            objective += q_value[k] * (j + 2) * (q_index[k] + 2) / (2 if q_index[k] == j else 1)
    bodies = [sum(value[k] * (index[k] + 2) for k in range(start[i], start[i + 1])) for i in range(m)]

    def finite(*numbers: float) -> list[float]:
        return [max(-1e20, min(number, 1e20)) for number in numbers]

    return {
        "maximize": sense[0] == MAXIMIZE,
        "objective": objective,
        "columns": [finite(lower[j], upper[j], kind[j]) for j in range(n)],
        "rows": [finite(row_lower[i], row_upper[i], bodies[i]) for i in range(m)],
    }


if __name__ == "__main__":
    loaded = library()
    print(json.dumps([read(loaded, path) for path in sys.argv[1:]]))
