"""Real Chromium for tests of pages. Under tests/views, `visit` is a fixture.

    def test_a_page(visit):
        page = visit(path_or_url, width=390)

The test fails afterwards if the page logged an error or asked for anything beyond this machine.
"""

import os
import shutil
from pathlib import Path
from urllib.parse import urlsplit

import pytest

_NAMES = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")
_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def find_chromium():
    """CIPSIM_CHROMIUM, or one on PATH. None leaves it to Playwright's own."""
    return os.environ.get("CIPSIM_CHROMIUM") or next(filter(None, map(shutil.which, _NAMES)), None)


def launch(playwright):
    return playwright.chromium.launch(executable_path=find_chromium(), args=_FLAGS)


def is_local(url):
    parts = urlsplit(url)
    is_loopback = parts.hostname in ("127.0.0.1", "::1", "localhost")
    return is_loopback or parts.scheme in ("file", "data", "blob", "about")


def _do_without(reason):
    reason += " Install Chromium, set CIPSIM_CHROMIUM, or run: playwright install chromium"
    if os.environ.get("CIPSIM_REQUIRE_BROWSER") == "1":
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason)


# Not for the session: Playwright keeps an event loop running, which other modules must not meet.
@pytest.fixture(scope="module")
def chromium():
    try:
        from playwright.sync_api import Error, sync_playwright
    except ImportError:
        _do_without("Playwright is not installed.")
    with sync_playwright() as playwright:
        try:
            browser = launch(playwright)
        except Error as error:
            _do_without(f"Chromium did not start ({error.message.splitlines()[0]}).")
        yield browser
        browser.close()


class Visitor:
    """Opens pages, and records their `errors`, `requests`, and those that would go `outside`."""

    def __init__(self, browser):
        self.context = browser.new_context()
        self.errors, self.requests, self.outside = [], [], []
        self.context.on("request", lambda request: self._record(request.url))
        self.context.route(lambda url: not is_local(url), lambda route: route.abort())

    def __call__(self, place, width=1200, height=900):
        page = self.context.new_page()
        page.set_viewport_size({"width": width, "height": height})
        page.on("console", lambda line: line.type == "error" and self.errors.append(line.text))
        page.on("pageerror", lambda error: self.errors.append(str(error)))
        page.on("dialog", lambda box: (self.errors.append(f"dialog: {box.message}"), box.dismiss()))
        page.on("websocket", lambda socket: self._record(socket.url))
        page.goto(place.absolute().as_uri() if isinstance(place, Path) else place)
        return page

    def _record(self, url):
        self.requests.append(url)
        if not is_local(url):
            self.outside.append(url)


@pytest.fixture
def visit(chromium):
    visitor = Visitor(chromium)
    yield visitor
    visitor.context.close()
    assert visitor.errors == []
    assert visitor.outside == []
