"""A body that cools, for pythonfmu."""

import math
from typing import Any

from pythonfmu import Fmi2Causality, Fmi2Slave, Real


class Cooler(Fmi2Slave):
    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.rate = 1.0
        self.heat = 80.0
        self.register_variable(Real("rate", causality=Fmi2Causality.input))
        self.register_variable(Real("heat", causality=Fmi2Causality.output))

    def do_step(self, current_time: float, step_size: float) -> bool:
        self.heat *= math.exp(-math.sqrt(self.rate) * step_size)
        return True
