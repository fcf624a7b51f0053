import re
import signal
import socket
import subprocess
import sys
import threading
import webbrowser
from urllib.request import ProxyHandler, build_opener

import pytest
import uvicorn


def test_without_the_extra_it_says_how_to_install_it(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "uvicorn", None)
    finished = cli("dashboard")
    assert finished.status == 2
    assert 'pip install ".[dashboard]"' in finished.err


def test_a_port_in_use_is_explained(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        finished = cli("dashboard", "--no-browser", "--port", taken.getsockname()[1])
    assert finished.status == 2
    assert "is in use" in finished.err
    assert "--port 0" in finished.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--port", "70000"], "not a port"),
        (["--mechanism", "postd"], "Did you mean 'posted'"),
        (["--set", "population.size=60000"], "dashboard's limit"),
        (["missing.toml"], "cannot read this file"),
    ],
)
def test_bad_input_is_refused_before_serving(cli, arguments, message):
    finished = cli("dashboard", "--no-browser", *arguments)
    assert (finished.status, finished.out) == (2, "")
    assert message in finished.err


@pytest.mark.parametrize("wanted", [True, False])
def test_the_browser_opens_unless_told_not_to(cli, monkeypatch, wanted):
    opened, before = [], set(threading.enumerate())
    monkeypatch.setattr(webbrowser, "open", opened.append)
    monkeypatch.setattr(uvicorn.Server, "run", lambda *_: None)
    finished = cli("dashboard", "--port", 0, *["--no-browser"] * (not wanted))
    for thread in set(threading.enumerate()) - before:
        thread.join(10)
    assert opened == re.findall(r"http://\S+", finished.out) * wanted
    assert len(opened) == wanted


@pytest.mark.skipif(sys.platform == "win32", reason="SIGINT cannot be sent to a child")
def test_it_serves_until_ctrl_c_and_ends_quietly():
    command = [sys.executable, "-m", "cipsim", "dashboard", "--port", "0", "--no-browser"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as process:
        try:
            [address] = re.findall(r"http://127\.0\.0\.1:\d+/", process.stdout.readline())
            with build_opener(ProxyHandler({})).open(address) as page:
                assert b"Make one owner lie" in page.read()
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=60) == ("", "")
            assert process.returncode == 0
        finally:
            process.kill()
