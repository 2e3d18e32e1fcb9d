"""The reference UM-Bridge server on a free loopback port, which it prints."""

import math
import socket
import time
from typing import Any

import umbridge
from aiohttp import web


class Beam(umbridge.Model):
    def get_input_sizes(self, config: dict[str, Any]) -> list[int]:
        return [2, 1]

    def get_output_sizes(self, config: dict[str, Any]) -> list[int]:
        return [1, 1]

    def supports_evaluate(self) -> bool:
        return True

    def __call__(self, parameters: list[list[Any]], config: dict[str, Any]) -> list[list[Any]]:
        (width, height), (ribs,) = parameters
        assert isinstance(width, float) and isinstance(ribs, int)
        if ribs == -5:
            time.sleep(1)
        faults = {-1: math.nan, -2: -math.inf, -3: None}
        return [[config.get("density", 1) * width * height], [faults.get(ribs, 1 / (ribs + 4))]]


listener = socket.create_server(("127.0.0.1", 0))
print(listener.getsockname()[1], flush=True)
# serve_models would listen on every interface.
run_app = web.run_app
web.run_app = lambda app, port: run_app(app, sock=listener, print=None)
umbridge.serve_models([Beam("beam"), umbridge.Model("idle")])
