"""Runs the planner's server until it is stopped."""

import asyncio
import contextlib
import socket
from collections.abc import Callable

import uvicorn

from medreport.app.server import Settings, planner
from medreport.core.errors import InputError, Problem

# A browser keeps a design for each address, so the planner returns to one port if it can.
_USUAL_PORTS = range(8731, 8751)
_SECONDS_TO_FINISH = 3


def listening_socket(host: str, port: int | None) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    for candidate in _USUAL_PORTS if port is None else ():
        with contextlib.suppress(OSError):
            return socket.create_server((host, candidate), family=family)
    try:
        return socket.create_server((host, port or 0), family=family)
    except OSError as error:
        rule = f"The planner cannot listen on {host}, port {port or 0}: {error.strerror}."
        remedy = "Leave out --port to take a free one, and check any --host."
        raise InputError(Problem(rule, remedy)) from None


def serve(listener: socket.socket, settings: Settings, when_ready: Callable[[], None]) -> None:
    # A reply leaves in two writes, and the second would otherwise wait 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    config = uvicorn.Config(
        planner(settings),
        lifespan="on",
        ws="none",
        log_level="warning",
        access_log=False,
        server_header=False,
        timeout_graceful_shutdown=_SECONDS_TO_FINISH,
    )
    server = uvicorn.Server(config)

    async def run() -> None:
        serving = asyncio.create_task(server.serve([listener]))
        while not (server.started or serving.done()):
            await asyncio.sleep(0.02)
        if server.started:
            when_ready()
        while not (server.should_exit or serving.done()):
            await asyncio.sleep(0.1)
        settings.stopping.set()
        await serving

    asyncio.run(run())
