"""Runs the lipsolve program."""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections import deque
from collections.abc import Mapping, Sequence
from pathlib import Path

from ._result import Result


class InputError(ValueError):
    """lipsolve refused the model or an option."""


def solve(
    model: str | Path,
    second: str | Path | None = None,
    *,
    config: str | Path | Sequence[str | Path] = (),
    set: Mapping[str, object] | None = None,
    progress: bool = False,
    executable: str | Path = "lipsolve",
    **flags: str | float | Path | None,
) -> Result:
    """Solves a model file. A limit or a broken oracle is a status of the result, not an exception.

    Args:
        model: The model file.
        second: Its scenario or auxiliary file, if it has one.
        config: TOML files laid over the model's.
        set: Single keys by their dotted path, as in {"gas.scale": 1.2}.
        progress: Pass lipsolve's progress and warnings on to standard error.
        executable: The program, by default from PATH.
        flags: The flags of `lipsolve solve`, as in time_limit="90s", abs_gap=1e-3 or sandbox=True.

    Raises:
        InputError: The model or an option was refused.
        FileNotFoundError: The program is not installed.
    """
    program = shutil.which(executable)
    if program is None:
        raise FileNotFoundError(f"{executable} was not found; install it, or pass executable=")
    command = [program, "solve", "--json"]
    command += [f"--config={path}" for path in ([config] if isinstance(config, (str, Path)) else config)]
    command += [f"--set={key}={_toml(value)}" for key, value in (set or {}).items()]
    command += [f"--{name.replace('_', '-')}={value}" for name, value in flags.items() if value is not None]
    command += ["--", *(os.fspath(path) for path in (model, second) if path is not None)]
    status, output, log = _run(command, progress)
    if status == 2:
        raise InputError(log)
    if not output:
        raise RuntimeError(f"lipsolve ended with status {status} and no result:\n{log}")
    return Result.from_json(json.loads(output))


def _run(command: list[str], progress: bool) -> tuple[int, bytes, str]:
    """Returns the exit status, standard output and the end of standard error."""
    log: deque[str] = deque(maxlen=200)
    with tempfile.TemporaryFile() as output:
        with subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=output, stderr=subprocess.PIPE, encoding="utf-8", errors="replace"
        ) as process:
            try:
                for line in process.stderr or ():
                    log.append(line)
                    if progress:
                        sys.stderr.write(line)
            except BaseException:
                process.terminate()
                process.communicate()
                raise
        output.seek(0)
        return process.returncode, output.read(), "".join(log).strip()


def _toml(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, (str, Path)):
        return json.dumps(os.fspath(value), ensure_ascii=False)
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_toml(key)} = {_toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, Sequence):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return str(value)
