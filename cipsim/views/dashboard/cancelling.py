"""Giving up work whose page no longer waits for it. A thread cannot be stopped, so it must ask."""

from contextvars import ContextVar
from threading import Event

page_has_left: ContextVar[Event | None] = ContextVar("page_has_left", default=None)


class CancelledRequestError(Exception):
    """Nobody will read the answer."""


def checkpoint() -> None:
    if (event := page_has_left.get()) and event.is_set():
        raise CancelledRequestError
