"""Answers the protocol's three calls."""

# ruff: noqa: BLE001 (whatever the user's function raises goes to the host)

from __future__ import annotations

import json
import signal
import sys
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ._binding import Binding, Failed, Outcome
from ._files import own_modules, valid_path
from ._knowledge import Value
from ._oracle import Crashed, Fatal, Instance, Oracle, Undefined
from ._pack import Slot, pack
from ._wire import oracle_pb2 as wire

_MAX_TEXT = 8192  # as much of a message as the host shows; far more would put the whole reply past its limit


class Timeout(BaseException):
    """Not an Exception, so that the function's own handlers let it pass."""


class Service:
    """Must be called on the main thread, where a signal can interrupt a function that overruns its time."""

    def __init__(self, factory: Callable[[Instance], Oracle], scratch: Path) -> None:
        self._factory = factory
        self._scratch = scratch
        self._bindings: dict[int, Binding] = {}
        self._warnings: list[str] = []

    def _take_warnings(self) -> list[str]:
        taken = [_valid_text(warning) for warning in dict.fromkeys(self._warnings)]
        self._warnings.clear()
        return taken

    def describe(self, request: wire.DescribeRequest) -> wire.DescribeResponse:
        descriptions = []
        modules: list[str] = []
        modules_seen = 0
        for asked in request.instances:
            try:
                instance = self._instance(request, asked)
                self._bindings[asked.id] = binding = Binding(self._factory(instance), instance)
                description = binding.describe()
                if len(sys.modules) != modules_seen:
                    modules, modules_seen = own_modules(), len(sys.modules)
                description.files.extend(valid_path(file, instance.dir) for file in [*binding.oracle.files, *modules])
                descriptions.append(description)
            except (Exception, SystemExit) as error:
                descriptions.append(wire.Description(refusal=_explain(error)))
        return wire.DescribeResponse(descriptions=descriptions, warnings=self._take_warnings())

    def _instance(self, request: wire.DescribeRequest, asked: wire.Instance) -> Instance:
        return Instance(
            name=asked.name,
            params=_restore_numbers(json.loads(asked.params or "{}") or {}),
            integer=list(asked.integer) or [False] * asked.inputs,
            outputs=list(asked.outputs),
            dir=Path(request.dir) if request.dir else Path.cwd(),
            scratch=self._scratch,
            tolerance=request.tolerance,
            error=list(asked.error),
            warn=self._warnings.append,
        )

    def _items(self, ids: Sequence[int], packed: Sequence[float], width: int) -> list[tuple[Binding, list[float]]]:
        """Cuts a request that has width numbers for each input into its items."""
        items, numbers, start = [], list(packed), 0
        for binding in map(self._bindings.__getitem__, ids):
            items.append((binding, numbers[start : (start := start + width * binding.inputs)]))
        if start != len(numbers):
            raise ValueError("the request's numbers do not fit its instances")
        return items

    def evaluate(self, request: wire.EvaluateRequest) -> wire.EvaluateResponse:
        items = self._items(request.instances, request.x, 1)
        reply = wire.EvaluateResponse()
        values = [[Value(0.0)] * binding.width for binding, _ in items]
        for index, outcome in _outcomes(items, request.timeout):
            if not isinstance(outcome, BaseException):
                values[index] = outcome
            elif _record(reply, index, outcome):
                break
        reply.y.extend([value.y for point in values for value in point])
        if any(errors := [value.error for point in values for value in point]):
            reply.error.extend(errors)
        reply.warnings.extend(self._take_warnings())
        return reply

    def bound(self, request: wire.BoundRequest) -> wire.BoundResponse:
        reply = wire.BoundResponse()
        slots: list[tuple[Slot, int]] = []
        for index, (binding, ends) in enumerate(self._items(request.instances, request.boxes, 2)):
            try:
                known = binding.bound(ends)
            except (Exception, SystemExit) as error:
                known = [{}] * binding.width
                if _record(reply, index, error):
                    break
            slots.extend((fields, binding.inputs) for fields in known)
        reply.knowledge.CopyFrom(pack(slots))
        reply.warnings.extend(self._take_warnings())
        return reply


def _outcomes(items: Sequence[tuple[Binding, list[float]]], timeout: float) -> Iterator[tuple[int, Outcome]]:
    """Evaluates lazily, with all points of a batch oracle's instance in one call."""
    groups: dict[object, list[int]] = {}
    for index, (binding, _) in enumerate(items):
        groups.setdefault(binding if binding.oracle.batch else index, []).append(index)
    for group in groups.values():
        yield from zip(group, _evaluate(items[group[0]][0], [items[index][1] for index in group], timeout))


def _evaluate(binding: Binding, points: Sequence[Sequence[float]], timeout: float) -> list[Outcome]:
    """Halves a batch that raises, until the points at fault stand alone."""
    try:
        with _time_limit(timeout * len(points)):
            return binding.evaluate(points)
    except (Exception, SystemExit, Timeout) as error:
        if len(points) == 1 or isinstance(error, (Fatal, Timeout)):
            return [error] * len(points)
    half = len(points) // 2
    return _evaluate(binding, points[:half], timeout) + _evaluate(binding, points[half:], timeout)


@contextmanager
def _time_limit(seconds: float) -> Iterator[None]:
    """Where no signal gets through, on Windows or in compiled code, the host ends the whole process."""
    if seconds <= 0 or not hasattr(signal, "setitimer"):
        yield
        return

    def expire(*_: object) -> None:
        raise Timeout(f"timed out after {seconds:g} s")

    previous = signal.signal(signal.SIGALRM, expire)
    signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)


def _record(reply: wire.EvaluateResponse | wire.BoundResponse, index: int, error: BaseException) -> bool:
    """Files the error of one item, and returns whether it ends the run."""
    if isinstance(error, Undefined):
        reply.undefined.append(index)
        return False
    failure = wire.Failure(index=index, message=_explain(error))
    if isinstance(error, (Fatal, Crashed)):
        failure.severity = wire.SEVERITY_FATAL if isinstance(error, Fatal) else wire.SEVERITY_CRASHED
    reply.failures.append(failure)
    return isinstance(error, Fatal)


def _explain(error: BaseException) -> str:
    """Gives the error first, as a summary may show only one line, and then the user's part of its traceback."""
    if isinstance(error, (Failed, Fatal, Crashed, Timeout)):
        return _valid_text(str(error) or type(error).__name__)
    frames = error.__traceback__
    while frames and frames.tb_frame.f_globals.get("__package__") == __package__:
        frames = frames.tb_next
    lines = traceback.format_exception(type(error), error, frames) if frames else []
    return _valid_text(f"{type(error).__name__}: {error}\n{''.join(lines)}".rstrip())


def _valid_text(text: str) -> str:
    """Protobuf refuses a whole reply for one lone surrogate, such as an undecodable file name leaves."""
    return text.encode(errors="replace")[:_MAX_TEXT].decode(errors="ignore")


def _restore_numbers(value: Any) -> Any:
    """JSON has no infinities, so they travel as strings."""
    if isinstance(value, dict):
        return {key: _restore_numbers(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_restore_numbers(item) for item in value]
    return float(value) if value in ("inf", "-inf", "nan") else value
