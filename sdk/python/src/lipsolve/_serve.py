"""The life of a plugin process: handshake, serving, and exit with the host."""

from __future__ import annotations

import io
import os
import queue
import signal
import sys
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, NoReturn
from urllib.parse import quote

from ._oracle import Instance, Oracle

_MAX_MESSAGE = 256 << 20
_EXIT_GRACE = 1.0  # seconds for a call in progress and for atexit handlers


def serve(source: Oracle | Callable[[Instance], Oracle]) -> NoReturn:
    """Runs the program as a plugin, and exits when the host has finished with it or has died.

    With LIPSOLVE_DEBUG=1 the program can be started by hand, as under a debugger. It then prints the setting that
    attaches a host to it, and serves until it is interrupted.

    Args:
        source: An oracle, or a function that makes one for each instance.
    """
    # Programs that the oracle starts must not take themselves for plugins.
    hosted = os.environ.pop("LIPSOLVE_PLUGIN", "") == "oracle"
    if not hosted and not os.environ.get("LIPSOLVE_DEBUG"):
        print(
            f'This is a lipsolve plugin: name it in a model file, as plugin = ["python3", "{sys.argv[0]}"].\n'
            "To debug it, start it with LIPSOLVE_DEBUG=1.",
            file=sys.stderr,
        )
        sys.exit(2)
    factory = (lambda _: source) if isinstance(source, Oracle) else source
    main = _MainThread()
    with ExitStack() as stack:

        def folder(variable: str) -> Path:
            return Path(
                os.environ.get(variable) or stack.enter_context(tempfile.TemporaryDirectory(prefix="lipsolve-"))
            )

        handshake = _divert_stdout() if hosted else None
        network, address = _listen(stack, main, factory, folder("LIPSOLVE_SCRATCH"), folder("PLUGIN_UNIX_SOCKET_DIR"))
        if handshake is None:
            signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job inherits "ignore".
            print(f"LIPSOLVE_ATTACH={network}:{address}", flush=True)
        else:
            signal.signal(signal.SIGINT, lambda *_: None)  # The host decides what Ctrl-C means.
            if os.environ.pop("LIPSOLVE_LIFELINE", "") == "stdin":
                _watch_lifeline(main)
            # The first newline ends any banner that lacks one.
            os.write(handshake, os.fsencode(f"\n1|1|{network}|{address}|grpc\n"))
        with suppress(KeyboardInterrupt):
            main.run()
    sys.exit(0)


class _MainThread(ThreadPoolExecutor):
    """Runs gRPC's calls on the main thread, which signal handlers and many simulators' libraries need."""

    def __init__(self) -> None:
        super().__init__()
        self._calls: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()
        self._calls.put(lambda: future.set_result(function(*args, **kwargs)))
        return future

    def run(self) -> None:
        while True:
            try:  # A signal that lands on one of gRPC's threads does not end an endless wait.
                call = self._calls.get(timeout=0.2)
            except queue.Empty:
                continue
            if call is None:
                return
            call()

    def stop(self) -> None:
        self._calls.put(None)
        deadline = threading.Timer(_EXIT_GRACE, os._exit, [1])
        deadline.daemon = True
        deadline.start()


def _divert_stdout() -> int:
    """Sends all further output, from compiled code too, to standard error. Returns the real standard output."""
    real = os.dup(1)
    os.dup2(2, 1)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(line_buffering=True, errors="backslashreplace")
    return real


def _watch_lifeline(main: _MainThread) -> None:
    """Stops at the end of standard input, which is taken away so that the oracle cannot block on it."""
    lifeline = os.dup(0)
    with open(os.devnull) as nothing:
        os.dup2(nothing.fileno(), 0)

    def watch() -> None:
        with suppress(OSError):
            while os.read(lifeline, 4096):
                pass
        main.stop()

    threading.Thread(target=watch, daemon=True).start()


def _listen(
    stack: ExitStack, main: _MainThread, factory: Callable[[Instance], Oracle], scratch: Path, sockets: Path
) -> tuple[str, str]:
    """Starts a server that stops with the stack, and returns its network and address."""
    # gRPC is slow to import and reads these as it loads. Its fork handlers would disturb an oracle's subprocesses.
    os.environ.setdefault("GRPC_ENABLE_FORK_SUPPORT", "0")
    os.environ.setdefault("GRPC_VERBOSITY", "ERROR")
    import grpc

    from ._service import Service
    from ._wire import oracle_pb2 as wire

    def method(answer: Callable[[Any], Any], request: Any) -> Any:
        return grpc.unary_unary_rpc_method_handler(
            lambda message, _: answer(message), request.FromString, lambda reply: reply.SerializeToString()
        )

    def shut_down(_request: bytes, _context: object) -> bytes:
        main.stop()
        return b""

    service = Service(factory, scratch)
    methods = {
        "Describe": method(service.describe, wire.DescribeRequest),
        "Evaluate": method(service.evaluate, wire.EvaluateRequest),
        "Bound": method(service.bound, wire.BoundRequest),
    }
    controller: dict[str, Any] = {"Shutdown": grpc.unary_unary_rpc_method_handler(shut_down)}
    server = grpc.server(
        main,
        handlers=[
            grpc.method_handlers_generic_handler("lipsolve.oracle.v1.Oracle", methods),
            grpc.method_handlers_generic_handler("plugin.GRPCController", controller),
        ],
        options=[("grpc.max_receive_message_length", _MAX_MESSAGE), ("grpc.so_reuseport", 0)],
    )
    if sys.platform == "win32":
        network, address = "tcp", f"127.0.0.1:{server.add_insecure_port('127.0.0.1:0')}"
    else:
        network, address = "unix", str(sockets / f"plugin{os.getpid()}")
        server.add_insecure_port("unix:" + quote(os.fsencode(address)))
    server.start()
    stack.callback(lambda: server.stop(_EXIT_GRACE / 10).wait(_EXIT_GRACE / 2))
    return network, address
