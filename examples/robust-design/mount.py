"""A simulator of a machine on a sprung mount, which knows nothing of lipsolve.

It reads lines of "stiffness damping speed" and answers each with the fraction of the machine's shaking force that
reaches the floor. The mass is 1, and the speed is an angular frequency.
"""

import math
import sys


def transmitted(stiffness: float, damping: float, speed: float) -> float:
    drag = damping * speed
    return math.hypot(stiffness, drag) / math.hypot(stiffness - speed * speed, drag)


for line in sys.stdin:
    print(transmitted(*map(float, line.split())), flush=True)
