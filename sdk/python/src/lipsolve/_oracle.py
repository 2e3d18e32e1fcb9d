"""A function with what is known of it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar, Union, get_args

from ._knowledge import Kind, Knowledge, Norm

T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])
ByOutput = Union[T, Mapping[str, T]]


class Undefined(Exception):
    """The function has no value at the point, or anywhere in the box. The solver rules those inputs out."""


class Fatal(Exception):
    """A fault that no other point would escape, such as a missing licence. It ends the run."""


class Crashed(Exception):
    """A failure that another attempt might escape. The host asks again as often as the model's retries allow."""


@dataclass(frozen=True)
class Instance:
    """The host's request for one function.

    Attributes:
        name: The model's name for it, such as that of the oracle or of one pipe.
        params: The model's params table.
        integer: One entry for each argument that the model passes: whether it is a whole number.
        outputs: The model's names for the outputs, if any.
        dir: The folder at which the model's relative paths start.
        scratch: A private folder that the host removes.
        tolerance: The accuracy that the run needs. An oracle that adapts to it must report its own error.
        error: The error bound that the model states, by output.
        warn: Shows a warning to the user.
    """

    name: str
    params: Mapping[str, Any]
    integer: Sequence[bool]
    outputs: Sequence[str]
    dir: Path
    scratch: Path
    tolerance: float
    error: Sequence[float]
    warn: Callable[[str], None]


@dataclass
class Oracle:
    """A function with what is known of it. The oracle decorator makes one and explains the fields.

    Calling it calls the function.
    """

    function: Callable[..., Any]
    outputs: Sequence[str] = ()
    known: ByOutput[Knowledge] = field(default_factory=Knowledge)
    error: ByOutput[float] = 0.0
    batch: bool = False
    cheap: bool = False
    whole_numbers: bool = False
    files: Sequence[str | Path] = ()
    _on_box: Callable[..., Any] | None = field(default=None, init=False, repr=False)
    _reports: Sequence[Kind] = field(default=(), init=False, repr=False)

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self.function(*args, **kwargs)

    def bound(self, *reports: Kind) -> Callable[[F], F]:
        """Decorates a function that takes an Interval for each input, and returns the Knowledge on that box.

        With several outputs it returns one Knowledge for each, in order or by name. It may raise Undefined.

        Args:
            reports: The kinds of knowledge that it gives; the solver chooses its relaxation by them.
        """
        if not reports or any(kind not in get_args(Kind) for kind in reports):
            raise ValueError(f'name what it reports, as in @f.bound("slopes"); the kinds are {get_args(Kind)}')

        def register(function: F) -> F:
            self._on_box, self._reports = function, reports
            return function

        return register


def oracle(
    *,
    lipschitz: ByOutput[float | Sequence[float]] | None = None,
    norm: ByOutput[Norm] = "2",
    slopes: ByOutput[Sequence[Sequence[float]]] | None = None,
    curvature: ByOutput[Sequence[float]] | None = None,
    range: ByOutput[Sequence[float]] | None = None,
    error: ByOutput[float] = 0.0,
    outputs: Sequence[str] = (),
    batch: bool = False,
    cheap: bool = False,
    whole_numbers: bool = False,
    files: Sequence[str | Path] = (),
) -> Callable[[Callable[..., Any]], Oracle]:
    """Turns a function into an Oracle.

    The function's positional parameters are the inputs; its keyword-only ones are filled from the model's params. It
    returns a number or a Value, or one for each output, in order or by name. The promises are those of Knowledge and
    hold on the whole domain; each may be a dict by output name.

    Args:
        error: Every returned value is within this of the true one.
        outputs: The names of the outputs. By default they are the model's.
        batch: The function takes a NumPy array for each input, and returns one for each output. A masked entry is
            undefined.
        cheap: An evaluation takes less than about 0.1 ms, so the solver may spend them freely.
        whole_numbers: Never ask at a fraction of an integer variable, and pass such inputs as int.
        files: Files and folders that decide the values. When one changes, the journal's earlier evaluations no longer
            count. Your own modules count without being listed, if they are imported before the first evaluation.
    """
    promises = {"lipschitz": lipschitz, "norm": norm, "slopes": slopes, "curvature": curvature, "range": range}

    def knowledge(output: str) -> Knowledge:
        stated: dict[str, Any] = {key: p.get(output) if isinstance(p, Mapping) else p for key, p in promises.items()}
        return Knowledge(**{key: value for key, value in stated.items() if value is not None})

    named = [name for promise in promises.values() if isinstance(promise, Mapping) for name in promise]
    if named and not outputs:
        raise ValueError("promises by output name need outputs=[...]")
    known = {name: knowledge(name) for name in [*outputs, *named]} if named else knowledge("")
    return lambda function: Oracle(function, outputs, known, error, batch, cheap, whole_numbers, files)
