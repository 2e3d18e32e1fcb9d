"""The oracles of plugin_test.go, written with the Python SDK."""

import math
import os
import time

import lipsolve
from lipsolve import Affine, Instance, Interval, Knowledge, Oracle, Value

print("a banner without a newline", end="", flush=True)


def pair(instance: Instance) -> Oracle:
    @lipsolve.oracle(
        outputs=["sum", "square"],
        lipschitz={"sum": 1, "square": [8, 0]},
        norm={"sum": "1"},
        range={"square": (0, math.inf)},
        cheap=True,
        whole_numbers=True,
        files=["table.dat"],
    )
    def f(x: float, n: int, *, shift: float) -> tuple[float, Value]:
        return x + n + shift, Value(x * x, 0.25)

    @f.bound("slopes", "curvature", "affine")
    def on_box(x: Interval, n: Interval) -> tuple[Knowledge, Knowledge]:
        if x.hi < 0:
            raise lipsolve.Undefined
        if x.lo == x.hi:
            raise RuntimeError("too narrow")
        slopes = [(2 * x.lo, 2 * x.hi), (0, 0)]
        return Knowledge(), Knowledge(slopes=slopes, curvature=[2, 0], below=[Affine([2, 0], -1)])

    instance.warn(f"{instance.name} in {instance.dir.name} at {instance.tolerance:g} with {instance.error[0]:g}")
    (instance.scratch / "made").touch()
    return f


@lipsolve.oracle()
def faulty(x: float) -> float:
    if x == 1:
        raise lipsolve.Undefined
    if x == 2:
        raise RuntimeError("bad mesh \udcff")
    if x == 3:
        raise lipsolve.Crashed("lost the licence server")
    if x == 4:
        raise lipsolve.Fatal("no licence")
    if x == 5:
        print("sleeping")
        time.sleep(600)
    if x == 6:
        print("chatter " * 100_000)
        os.write(1, b"raw\n")
    return x


def make(instance: Instance) -> Oracle:
    kind = instance.params["kind"]
    if kind == "pair":
        return pair(instance)
    if kind == "faulty":
        return faulty
    raise lipsolve.Fatal(f"no kind {kind}")


lipsolve.serve(make)
