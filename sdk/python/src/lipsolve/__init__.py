"""Write oracles for lipsolve in Python, and run lipsolve from Python."""

from ._knowledge import Affine, Interval, Knowledge, Value
from ._oracle import Crashed, Fatal, Instance, Oracle, Undefined, oracle
from ._result import Follower, OracleUse, Result, WorstCase
from ._serve import serve
from ._solve import InputError, solve

__all__ = [
    "Affine",
    "Crashed",
    "Fatal",
    "Follower",
    "InputError",
    "Instance",
    "Interval",
    "Knowledge",
    "Oracle",
    "OracleUse",
    "Result",
    "Undefined",
    "Value",
    "WorstCase",
    "oracle",
    "serve",
    "solve",
]
