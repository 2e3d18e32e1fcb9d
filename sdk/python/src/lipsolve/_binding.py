"""Calls an oracle's functions for one instance."""

from __future__ import annotations

import difflib
import inspect
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Union

from ._knowledge import Interval, Knowledge, Value
from ._oracle import Fatal, Instance, Oracle, Undefined
from ._pack import Slot, pack, slot
from ._wire import oracle_pb2 as wire

# The values at one point, or the reason why there are none.
Outcome = Union[list[Value], BaseException]


class Failed(Exception):
    """A failed evaluation that needs no traceback."""


class Binding:
    """An oracle with the parameters and the shape of one instance."""

    def __init__(self, oracle: Oracle, instance: Instance) -> None:
        if not isinstance(oracle, Oracle):
            raise Fatal(f"expected a lipsolve.Oracle, not {oracle!r}; is @lipsolve.oracle(...) missing?")
        self.oracle = oracle
        self.inputs = len(instance.integer)
        self.outputs = list(oracle.outputs or instance.outputs)
        self.width = max(1, len(self.outputs))
        self.whole = [oracle.whole_numbers and integer for integer in instance.integer]
        self.input_names = _input_names(oracle.function, self.inputs)
        self.keywords = _keywords(oracle.function, instance, self.inputs)
        self.box_keywords = _keywords(oracle._on_box, instance, self.inputs) if oracle._on_box else {}
        self.errors = [float(error) for error in self._stated(oracle.error, 0.0)]

    def _stated(self, promise: Any, default: Any) -> list[Any]:
        if not isinstance(promise, Mapping):
            return [promise] * self.width
        if not self.outputs or promise.keys() - self.outputs:
            raise Fatal(f"there are promises for {list(promise)}, but the outputs are {self.outputs}")
        return [promise.get(name, default) for name in self.outputs]

    def describe(self) -> wire.Description:
        known = [(slot(each, self.inputs), self.inputs) for each in self._stated(self.oracle.known, Knowledge())]
        return wire.Description(
            inputs=self.input_names,
            outputs=self.outputs,
            known=pack(known),
            reports=sum({getattr(wire, f"KIND_{kind.upper()}") for kind in self.oracle._reports}),
            cheap=self.oracle.cheap,
            whole_numbers=self.oracle.whole_numbers,
        )

    def _by_output(self, answer: Any, single: bool) -> list[Any]:
        """Splits an answer; single says that it is not a collection of outputs."""
        if isinstance(answer, Mapping):
            if not self.outputs or set(self.outputs) - answer.keys():
                raise Fatal(f"the function returned {list(answer)}, but the outputs are {self.outputs}")
            return [answer[name] for name in self.outputs]
        if isinstance(answer, (set, frozenset)):
            raise Fatal("the function returned a set, which has no order")
        parts = [answer] if single else list(answer)
        if len(parts) != self.width:
            raise Fatal(f"the function returned {len(parts)} outputs, not {self.width}")
        return parts

    def evaluate(self, points: Sequence[Sequence[float]]) -> list[Outcome]:
        """Evaluates one point, or for a batch oracle any number."""
        if self.oracle.batch:
            return self._evaluate_batch(points)
        arguments = [round(x) if whole else x for x, whole in zip(points[0], self.whole)]
        answer = self.oracle.function(*arguments, **self.keywords)
        single = not isinstance(answer, Iterable) or isinstance(answer, str) or getattr(answer, "ndim", 1) == 0
        return [self._outcome(self._by_output(answer, single))]

    def _evaluate_batch(self, points: Sequence[Sequence[float]]) -> list[Outcome]:
        try:
            import numpy as np
        except ImportError:
            raise Fatal("batch=True needs NumPy") from None
        columns = [np.array(column, dtype=int if whole else float) for column, whole in zip(zip(*points), self.whole)]
        answer = self.oracle.function(*columns, **self.keywords)
        # With several outputs only a tuple or a dict is clear: a square array could be read by rows or by columns.
        arrays = [np.ma.asarray(part) for part in self._by_output(answer, not isinstance(answer, tuple))]
        if any(array.shape != (len(points),) for array in arrays):
            raise Fatal(f"for {len(points)} points the function returned the shapes {[a.shape for a in arrays]}")
        rows = zip(*(array.tolist() for array in arrays))
        masked = np.any([np.ma.getmaskarray(array) for array in arrays], axis=0)
        return [Undefined() if undefined else self._outcome(row) for row, undefined in zip(rows, masked)]

    def _outcome(self, parts: Sequence[Any]) -> Outcome:
        values = []
        for part, stated in zip(parts, self.errors):
            y, error = (part.y, float(part.error)) if isinstance(part, Value) else (part, 0.0)
            # A fractional power of a negative number is complex, and NumPy would drop the imaginary part.
            if y is None or getattr(y, "imag", 0) != 0 or not math.isfinite(y):
                return Failed(f"the function returned {y}")
            if not 0 <= error < math.inf:
                return Failed(f"the function returned the error bound {error}")
            values.append(Value(float(y.real if isinstance(y, complex) else y), max(error, stated)))
        return values

    def bound(self, ends: Sequence[float]) -> list[Slot]:
        if self.oracle._on_box is None:
            return [{}] * self.width
        answer = self.oracle._on_box(*map(Interval, ends[::2], ends[1::2]), **self.box_keywords)
        if answer is None:
            return [{}] * self.width
        try:
            return [slot(known, self.inputs) for known in self._by_output(answer, isinstance(answer, Knowledge))]
        except (TypeError, ValueError) as error:
            raise Fatal(f"the knowledge on a box is malformed: {error}") from None


def _parameters(function: Callable[..., Any]) -> list[inspect.Parameter] | None:
    try:
        return list(inspect.signature(function).parameters.values())
    except ValueError:  # Some built-in functions have no signature.
        return None


def _input_names(function: Callable[..., Any], inputs: int) -> list[str]:
    """Returns no names if the function takes any number of inputs."""
    parameters = _parameters(function)
    if parameters is None or any(p.kind is p.VAR_POSITIONAL for p in parameters):
        return []
    positional = [p for p in parameters if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
    if len(positional) < inputs or any(p.default is p.empty for p in positional[inputs:]):
        names = ", ".join(p.name for p in positional)
        raise Fatal(
            f"the function takes ({names}), but the model passes {inputs}; put params after a * in its signature"
        )
    return [p.name for p in positional[:inputs]]


def _keywords(function: Callable[..., Any], instance: Instance, inputs: int) -> dict[str, Any]:
    """Picks the params that a function takes. The others may be meant for another oracle, as a pipe's are."""
    parameters = _parameters(function) or []
    if any(p.kind is p.VAR_KEYWORD for p in parameters):
        return dict(instance.params)
    wanted = [
        p for i, p in enumerate(parameters) if p.kind is p.KEYWORD_ONLY or i >= inputs and p.default is not p.empty
    ]
    unused = instance.params.keys() - {p.name for p in wanted}
    for p in wanted:
        if p.name in instance.params:
            continue
        if p.default is p.empty:
            raise Fatal(f"params has no {p.name!r}, only {sorted(instance.params)}")
        for near in difflib.get_close_matches(p.name, sorted(unused), n=1, cutoff=0.8):
            instance.warn(f"params has {near!r}, which the function does not take; did you mean {p.name!r}?")
    return {p.name: instance.params[p.name] for p in wanted if p.name in instance.params}
