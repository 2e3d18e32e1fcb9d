"""What only the Python SDK does. The suite in sdk/conformance covers what it shares with Go's."""

from __future__ import annotations

import contextlib
import json
import math
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pytest

import lipsolve
from lipsolve import Interval, Knowledge, Oracle, oracle
from lipsolve._service import Service
from lipsolve._wire import oracle_pb2 as wire


class Host:
    def __init__(self, f: Oracle, inputs: int = 1, params: object = None, **asked: Any) -> None:
        self.inputs = inputs
        self.service = Service(lambda _: f, Path())
        instance = wire.Instance(inputs=inputs, params=json.dumps(params), **asked)
        reply = self.service.describe(wire.DescribeRequest(instances=[instance]))
        self.description, self.warnings = reply.descriptions[0], reply.warnings

    def evaluate(self, x: Sequence[float], timeout: float = 0) -> wire.EvaluateResponse:
        instances = [0] * (len(x) // self.inputs)
        return self.service.evaluate(wire.EvaluateRequest(instances=instances, x=x, timeout=timeout))


def test_the_decorated_function_can_still_be_called() -> None:
    assert oracle(lipschitz=1)(math.sin)(0.5) == math.sin(0.5)


def test_an_exception_fails_one_point_with_the_users_traceback() -> None:
    def inverse(x: float) -> float:
        return sys.exit(3) if x == 4 else 1 / x

    reply = Host(oracle()(inverse)).evaluate([2, 0, 4, 8])
    assert (reply.y[0], reply.y[3], [f.index for f in reply.failures]) == (0.5, 0.125, [1, 2])
    message = reply.failures[0].message
    assert message.startswith("ZeroDivisionError")
    assert "in inverse" in message
    assert "_binding" not in message


@pytest.mark.parametrize(
    "answer", [math.nan, math.inf, None, (-1) ** 0.5, np.complex128(1j), "1", lipsolve.Value(1, -1)]
)
def test_what_is_not_a_real_number_fails(answer: object) -> None:
    assert [f.index for f in Host(oracle()(lambda x: answer)).evaluate([0]).failures] == [0]


@pytest.mark.parametrize("answer", [2, np.float32(2), np.array(2.0), np.array([2.0]), [2.0], lipsolve.Value(2)])
def test_spellings_of_one_output(answer: object) -> None:
    assert Host(oracle()(lambda x: answer)).evaluate([0]) == wire.EvaluateResponse(y=[2])


def test_outputs_by_name_with_their_errors() -> None:
    reply = Host(oracle(error={"b": 0.5})(lambda x: {"b": 2, "a": 1}), outputs=["a", "b"]).evaluate([0])
    assert reply == wire.EvaluateResponse(y=[1, 2], error=[0, 0.5])


@pytest.mark.parametrize("answer", [1, (1, 2, 3), {"a": 1}, {1, 2}])
def test_a_wrong_shape_ends_the_run(answer: object) -> None:
    reply = Host(oracle(outputs=["a", "b"])(lambda x: answer)).evaluate([0])
    assert reply.failures[0].severity == wire.SEVERITY_FATAL


def test_params_fill_keywords() -> None:
    def f(x: float, *, cap: float, scale: float = 2, length: float = 1) -> float:
        return min(cap, scale * x) + length

    host = Host(oracle()(f), params={"cap": "inf", "lenght": 5, "colour": "red"})
    assert host.evaluate([3]).y == [7]
    assert len(host.warnings) == 1
    assert "did you mean 'length'" in host.warnings[0]
    assert "no 'cap'" in Host(oracle()(f)).description.refusal


def test_whole_numbers_arrive_as_int() -> None:
    f = oracle(whole_numbers=True)(lambda x, n: [10, 20][n] + x)
    assert Host(f, 2, integer=[False, True]).evaluate([0.5, 1]).y == [20.5]


@pytest.mark.parametrize(
    ("f", "says"),
    [
        (oracle()(lambda x, y: 0), "takes (x, y), but the model passes 1"),
        (oracle(lipschitz=[1, 2])(lambda x: 0), "lipschitz must be a list of 1"),
        (oracle(slopes=[[0]])(lambda x: 0), "a range in slopes"),
        (oracle(outputs=["a"], lipschitz={"b": 1})(lambda x: 0), "the outputs are ['a']"),
    ],
)
def test_refusals(f: Oracle, says: str) -> None:
    assert says in Host(f).description.refusal


def test_malformed_knowledge_on_a_box_ends_the_run() -> None:
    f = oracle()(lambda x: x)

    @f.bound("curvature")
    def on_box(x: Interval) -> Knowledge:
        return Knowledge(curvature=[x.lo, x.hi])

    reply = Host(f).service.bound(wire.BoundRequest(instances=[0], boxes=[0, 1]))
    assert reply.failures[0].severity == wire.SEVERITY_FATAL
    with pytest.raises(ValueError, match="name what it reports"):
        f.bound()


def test_a_batch_is_one_call() -> None:
    sizes = []

    @oracle(batch=True, outputs=["root", "sum"])
    def f(x: Any, y: Any) -> Any:
        sizes.append(len(x))
        return np.ma.sqrt(x), x + y

    reply = Host(f, 2).evaluate([4, 1, -1, 1, 9, math.nan])
    assert (sizes, reply.y[:2], list(reply.undefined), [f.index for f in reply.failures]) == ([3], [2, 5], [1], [2])


def test_none_in_a_batch_is_a_failure_and_rules_nothing_out() -> None:
    reply = Host(oracle(batch=True)(lambda x: [1.0, None])).evaluate([0, 1])
    assert (reply.y[0], list(reply.undefined), [f.index for f in reply.failures]) == (1, [], [1])


def test_a_long_message_is_cut() -> None:
    def f(x: float) -> float:
        raise lipsolve.Fatal("é" * 3_000_000)

    assert Host(oracle()(f)).evaluate([0]).failures[0].message == "é" * 4096


def test_a_batch_that_raises_loses_only_its_bad_point() -> None:
    @oracle(batch=True)
    def f(x: Any) -> Any:
        if (x == 5).any():
            raise RuntimeError("five")
        return 2 * x

    reply = Host(f).evaluate(range(8))
    assert (list(reply.y), [f.index for f in reply.failures]) == ([0, 2, 4, 6, 8, 0, 12, 14], [5])


@pytest.mark.parametrize("f", [lambda x: (x, x.sum()), lambda x: np.column_stack([x, x])])
def test_a_batch_of_unclear_shape_ends_the_run(f: Any) -> None:
    reply = Host(oracle(batch=True, outputs=["a", "b"])(f)).evaluate([1, 2])
    assert reply.failures[0].severity == wire.SEVERITY_FATAL


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no timer signal")
def test_a_timeout_passes_the_functions_own_handlers() -> None:
    @oracle()
    def stubborn(x: float) -> float:
        while True:
            with contextlib.suppress(Exception):
                time.sleep(x)

    assert "timed out" in Host(stubborn).evaluate([600], timeout=0.05).failures[0].message
