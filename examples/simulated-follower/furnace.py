"""A stand-alone simulator: reads a firing rate on each line, and writes the plant's net cost at that rate."""

import math
import sys


def net_cost(rate: float) -> float:
    """Fuel less sales, with a burner that runs roughly between its two design points."""
    return 0.25 * rate**2 - rate + 0.4 * math.cos(5 * rate)


for line in sys.stdin:
    print(repr(net_cost(float(line))), flush=True)
