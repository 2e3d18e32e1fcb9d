"""Packs knowledge into the protocol's flat lists."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from math import inf
from typing import Any

from ._knowledge import Knowledge
from ._wire import oracle_pb2 as wire

Slot = dict[str, list[float]]


def slot(known: Knowledge, inputs: int) -> Slot:
    """Returns the numbers of one output on one box, by field of the message. It checks their counts."""
    if not isinstance(known, Knowledge):
        raise TypeError(f"expected a lipsolve.Knowledge, not {known!r}")
    if str(known.norm) not in ("1", "2", "inf"):
        raise ValueError(f'norm must be "1", "2" or "inf", not {known.norm!r}')
    fields: Slot = {}
    if isinstance(known.lipschitz, Iterable) and getattr(known.lipschitz, "shape", None) != ():
        fields["per_input"] = _floats("lipschitz", known.lipschitz, inputs)
    elif known.lipschitz is not None:
        fields[f"lipschitz_{known.norm}"] = _floats("lipschitz", [known.lipschitz], 1)
    if known.slopes is not None:
        ranges = _counted("slopes", known.slopes, inputs)
        fields["slopes"] = [end for pair in ranges for end in _floats("a range in slopes", pair, 2)]
    if known.curvature is not None:
        fields["curvature"] = _floats("curvature", known.curvature, inputs)
    if known.range is not None:
        fields["range"] = _floats("range", known.range, 2)
    for side, estimators in ("below", known.below), ("above", known.above):
        for slope, offset in estimators:
            fields.setdefault(side, []).extend([*_floats(f"a slope in {side}", slope, inputs), float(offset)])
    return fields


def _counted(name: str, items: Any, count: int) -> list[Any]:
    if not isinstance(items, Iterable) or len(listed := list(items)) != count:
        raise ValueError(f"{name} must be a list of {count}, not {items!r}")
    return listed


def _floats(name: str, items: Any, count: int) -> list[float]:
    return [float(item) for item in _counted(name, items, count)]


def pack(slots: Sequence[tuple[Slot, int]]) -> wire.Knowledge:
    """Joins slots, each given with its number of inputs. A field that any of them has is filled in for all."""
    message = wire.Knowledge()
    for name in {name for fields, _ in slots for name in fields}:
        numbers = getattr(message, name)
        if name in ("below", "above"):
            getattr(message, f"{name}_counts").extend(len(fields.get(name, ())) // (n + 1) for fields, n in slots)
        numbers.extend([x for fields, n in slots for x in fields.get(name) or _unknown(name, n)])
    return message


def _unknown(name: str, inputs: int) -> list[float]:
    if name in ("below", "above"):
        return []
    each = [-inf, inf] if name in ("slopes", "range") else [inf]
    return each * inputs if name in ("per_input", "slopes", "curvature") else each
