"""The files that decide an oracle's values, and so key the journal."""

from __future__ import annotations

import os
import sys
import sysconfig
from pathlib import Path


def own_modules() -> list[str]:
    """Lists the loaded modules that are neither Python's nor installed. The host knows the script by its command."""
    foreign = [sysconfig.get_path("stdlib"), os.path.dirname(os.__file__), os.path.dirname(__file__)]
    prefixes = tuple(folder + os.sep for folder in foreign)
    installed = {"site-packages", "dist-packages", "lib-dynload", "DLLs"}
    paths = set()
    for name, module in list(sys.modules.items()):
        try:  # Asking for an attribute would wake a module that loads lazily.
            attributes = object.__getattribute__(module, "__dict__")
        except AttributeError:
            continue
        path = attributes.get("__file__")
        is_script = name in ("__main__", "__mp_main__") and attributes.get("__spec__") is None
        if isinstance(path, str) and not (is_script or path.startswith(prefixes) or installed & {*path.split(os.sep)}):
            paths.add(path)
    return sorted(paths)


def valid_path(file: str | Path, start: Path) -> str:
    """Returns a path that protobuf can carry: the same, or that from start, or else of a folder that holds it."""
    path = os.fspath(file)
    if not _is_utf8(path) and os.path.isabs(path):
        path = os.path.relpath(path, start)
    while not _is_utf8(path):
        path = os.path.dirname(path) or "."
    return path


def _is_utf8(text: str) -> bool:
    return text.encode(errors="replace").decode() == text
