from contextlib import suppress
from importlib.util import find_spec
from typing import Annotated

import typer

from cipsim.cli import options
from cipsim.cli.streams import answering
from cipsim.errors import InputError


def dashboard(
    scenario: options.ScenarioFile = None,
    mechanism: options.MechanismName = None,
    seed: options.Seed = 0,
    settings: options.Settings = None,
    roster: options.RosterFile = None,
    plugins: options.Plugins = None,
    port: Annotated[
        int, typer.Option(metavar="N", help="The port on 127.0.0.1; 0 for any free one.")
    ] = 8765,
    browser: Annotated[bool, typer.Option(help="Open the page in your browser.")] = True,
) -> None:
    """Explore a negotiation in your browser. Step through it, change it, and make an owner lie.

    Example: cipsim dashboard dams.toml
    """
    if not (find_spec("starlette") and find_spec("uvicorn")):
        raise InputError(
            "the dashboard is an extra, and it is not installed. "
            'In cipsim\'s source folder, run: pip install ".[dashboard]"'
        )
    loaded = options.open_scenario(scenario, settings, roster, plugins)

    import threading
    import webbrowser

    from cipsim.views import terminal
    from cipsim.views.dashboard import server
    from cipsim.views.dashboard.answers import Dashboard

    title = scenario.name if scenario else "the built-in scenario"
    web_server = server.make_server(
        Dashboard(loaded, title, mechanism or loaded.spec.default_mechanism, seed)
    )
    with server.listen(port) as listener, suppress(KeyboardInterrupt):
        address = server.address(listener)
        with answering():
            terminal.say(f"The dashboard is at {address} (Ctrl-C stops it).")
        if browser:  # opening one can block until it is closed
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        web_server.run([listener])
