"""Stands in for a simulator: reads its inputs from the file that it is given, and prints its outputs."""

import math
import sys
from pathlib import Path

(x,) = map(float, Path(sys.argv[-1]).read_text().split())
print(repr(math.sin(x) + math.sin(10 * x / 3)))
