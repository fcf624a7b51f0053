"""The server: on loopback only, with a guard that keeps other sites' pages from its routes."""

import asyncio
import errno
import re
import socket
from collections.abc import Awaitable, Callable
from functools import partial
from importlib import resources
from threading import Event
from typing import Any

import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.middleware import Middleware
from starlette.middleware.base import BaseHTTPMiddleware, RequestResponseEndpoint
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, PlainTextResponse, Response
from starlette.routing import Route

from cipsim import limits
from cipsim.errors import InputError
from cipsim.views.dashboard.answers import FIGURES, Dashboard
from cipsim.views.dashboard.cancelling import CancelledRequestError, page_has_left
from cipsim.views.dashboard.choices import PageChoices, parsed
from cipsim.views.wording import printable

HOST = "127.0.0.1"

_Answer = Callable[[PageChoices], dict[str, Any]]
_Endpoint = Callable[[Request], Awaitable[Response]]

# The types are spelt out because Windows' registry often gives scripts a wrong one.
_FILES = {
    "/": ("index.html", "text/html"),
    "/page.css": ("page.css", "text/css"),
    "/page.js": ("page.js", "text/javascript"),
    "/asking.js": ("asking.js", "text/javascript"),
    "/render.js": ("render.js", "text/javascript"),
}
_LOOPBACK = re.compile(r"(127\.0\.0\.1|localhost)(:\d+)?")  # any port, for an SSH tunnel
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src data:; frame-ancestors 'none'; base-uri 'none'; form-action 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def _app(dashboard: Dashboard) -> Starlette:
    questions: dict[str, _Answer] = {
        "view": dashboard.view,
        "verdict": dashboard.verdict,
        "best-lie": dashboard.best_lie,
        "download": dashboard.download,
        **{f"figure/{name}": partial(dashboard.figure, name=name) for name in FIGURES},
    }
    routes = [Route(path, _serving(*file)) for path, file in _FILES.items()]
    routes += [
        Route(f"/api/{path}", _answering(answer), methods=["POST"])
        for path, answer in questions.items()
    ]
    return Starlette(routes=routes, middleware=[Middleware(BaseHTTPMiddleware, dispatch=_guard)])


async def _guard(request: Request, proceed: RequestResponseEndpoint) -> Response:
    """Another site can make a browser call loopback, or point a name of its own at it."""
    host = request.headers.get("host", "")
    own = f"http://{host}"
    if not _LOOPBACK.fullmatch(host) or request.headers.get("origin", own) != own:
        return PlainTextResponse("The dashboard answers only its own page, on 127.0.0.1.", 403)
    response = await proceed(request)
    response.headers.update(_HEADERS)
    return response


def _serving(name: str, media_type: str) -> _Endpoint:
    content = resources.files(__package__).joinpath("static", name).read_bytes()

    async def endpoint(request: Request) -> Response:
        return Response(content, media_type=media_type)

    return endpoint


def _answering(answer: _Answer) -> _Endpoint:
    async def endpoint(request: Request) -> Response:
        try:
            return JSONResponse(await _while_awaited(request, answer, await _choices(request)))
        except InputError as error:
            # An ordinary answer: sliders pass through invalid values all the time.
            return JSONResponse({"error": "\n".join(map(printable, str(error).split("\n")))})
        except (ClientDisconnect, CancelledRequestError):
            return Response(status_code=400)

    return endpoint


async def _while_awaited(request: Request, answer: _Answer, choices: PageChoices) -> dict[str, Any]:
    """A page cancels a request by closing its connection."""
    has_left = Event()
    page_has_left.set(has_left)
    watcher = asyncio.ensure_future(request.receive())  # after the body, only the end can come
    watcher.add_done_callback(lambda _: has_left.set())
    try:
        return await run_in_threadpool(answer, choices)
    finally:
        watcher.cancel()


async def _choices(request: Request) -> PageChoices:
    body, size = bytearray(), 0
    async for chunk in request.stream():  # to the end, or the browser would miss the answer
        size += len(chunk)
        if size <= limits.DASHBOARD_UPLOAD_BYTES:
            body += chunk
    if size > limits.DASHBOARD_UPLOAD_BYTES:
        raise InputError(
            f"the file is over the page's limit of {limits.DASHBOARD_UPLOAD_BYTES // limits.MIB} "
            "MiB. Open it from the terminal instead: cipsim dashboard FILE"
        )
    return parsed(body)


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
        _app(dashboard), log_level="warning", lifespan="off", ws="none", proxy_headers=False
    )
    return uvicorn.Server(config)
