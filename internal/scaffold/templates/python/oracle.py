"""An oracle for lipsolve. The folder lipsolve/ beside this file is the SDK."""

import math

import lipsolve


# The proof rests on this promise: the slope is never steeper than 1 + 10/3.
@lipsolve.oracle(lipschitz=4.34)
def cost(x: float) -> float:
    return math.sin(x) + math.sin(10 * x / 3)


lipsolve.serve(cost)
