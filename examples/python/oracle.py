"""The height of a bumpy road."""

import math

import lipsolve


@lipsolve.oracle(lipschitz=1 + 10 / 3)
def height(x: float) -> float:
    return math.sin(x) + math.sin(10 * x / 3)


lipsolve.serve(height)
