"""A real dashboard on a free loopback port, and a way to wait for its page."""

import threading
from contextlib import contextmanager

from cipsim.views.dashboard import server
from cipsim.views.dashboard.answers import Dashboard


@contextmanager
def serving(scenario, title="a scenario", **options):
    web_server = server.make_server(Dashboard(scenario, title, **options))
    with server.listen(0) as listener:
        thread = threading.Thread(target=web_server.run, args=[[listener]])
        address = server.address(listener)
        thread.start()
        try:
            yield address
        finally:
            web_server.should_exit = True
            thread.join()


def settled(page):
    """Wait for the numbers and the figures."""
    page.wait_for_selector("body[aria-busy=false]", timeout=120_000)
    return page
