"""Stands in for a simulator: answers each line that holds a radius with the usable volume."""

import math
import sys

for line in sys.stdin:
    radius = float(line)
    print(repr(math.pi * radius**2 * (1 + math.tanh(radius))), flush=True)
