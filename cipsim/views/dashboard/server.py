"""Serving the dashboard, on loopback only."""

import errno
import socket

import uvicorn

from cipsim.errors import InputError
from cipsim.views.dashboard.answers import Dashboard
from cipsim.views.dashboard.app import make_app

HOST = "127.0.0.1"


def listen(port: int) -> socket.socket:
    """Port 0 is any free one. From here on a browser's request waits for `run`."""
    if not 0 <= port <= 65535:
        raise InputError(f"--port: {port} is not a port. Give 1 to 65535, or 0 for any free one.")
    try:
        return socket.create_server((HOST, port))
    except OSError as error:
        in_use = error.errno == errno.EADDRINUSE
        cause = "is in use, perhaps by another dashboard" if in_use else "cannot be opened"
        raise InputError(
            f"--port: {port} {cause}. Give another, or --port 0 for any free one."
        ) from None


def address(listener: socket.socket) -> str:
    return f"http://{HOST}:{listener.getsockname()[1]}/"


def make_server(dashboard: Dashboard) -> uvicorn.Server:
    """Start it with `.run([listener])`."""
    config = uvicorn.Config(
        make_app(dashboard), log_level="warning", lifespan="off", ws="none", proxy_headers=False
    )
    return uvicorn.Server(config)
