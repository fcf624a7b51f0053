"""The guards, on a real server that the tests start."""

import json
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest

from cipsim import limits
from cipsim.views.dashboard import server
from tests.scenarios import first_setting
from tests.views.dashboard.serving import serving


@pytest.fixture(scope="module")
def port():
    with serving(first_setting()) as address:
        yield urlsplit(address).port


def request(port, path="/api/view", body="{}", **headers):
    connection = HTTPConnection("127.0.0.1", port)
    connection.request("GET" if body is None else "POST", path, body, headers)
    response = connection.getresponse()
    response.text = response.read().decode()
    connection.close()
    return response


def test_it_listens_on_loopback_only():
    with server.listen(0) as listener:
        assert listener.getsockname()[0] == "127.0.0.1"


@pytest.mark.parametrize("host", ["127.0.0.1:{}", "localhost:{}", "localhost:9000"])
def test_its_own_page_is_answered(port, host):
    host = host.format(port)
    response = request(port, Host=host, Origin=f"http://{host}")
    assert json.loads(response.text)["measures"]["cc_utility"]["value"] == "10,720"


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "other.example"},
        {"Host": "127.0.0.1.other.example"},
        {"Host": "other.example", "Origin": "http://other.example"},
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ],
)
def test_foreign_hosts_and_origins_are_refused(port, headers):
    assert request(port, **headers).status == 403
    assert request(port, "/", None, **headers).status == 403


def test_only_its_own_files_are_served_and_they_may_load_no_others(port):
    assert "default-src 'self'" in request(port, "/", None).headers["Content-Security-Policy"]
    assert request(port, "/app.py", None).status == 404


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("{", "the request: "),
        ('{"changes": {"roster.file": "a.csv"}}', "roster.file: 'a.csv' is not allowed"),
        ('{"changes": {"size": 2.5}}', "size: 2.5 is not allowed"),
        ('{"changes": {"beta": ""}}', "beta: the field has no number. Give a number"),
        ('{"changes": {"budget": 1e999}}', "budget: "),
        ('{"seed": "1e30"}', "seed: '1e30' is not allowed. Give a whole number"),
        ('{"step": -1}', "step: -1 is not allowed"),
    ],
)
def test_a_bad_request_gets_a_message(port, body, message):
    assert message in json.loads(request(port, body=body).text)["error"]


@pytest.mark.parametrize("size", ["", 2.5, 1e30])
def test_a_bad_size_gets_one_message_with_the_dashboards_limit(port, size):
    error = json.loads(request(port, body=json.dumps({"changes": {"size": size}})).text)["error"]
    assert error.startswith("size: ")
    assert "50,000." in error
    assert not any(text in error for text in ("\n", "Input should", "5,000,000"))


def test_too_large_an_upload_gets_a_message(port, monkeypatch):
    monkeypatch.setattr(limits, "DASHBOARD_UPLOAD_BYTES", 1000)
    body = json.dumps({"upload": {"name": "a.toml", "text": "#" * 500_000}})
    assert "over the page's limit" in request(port, body=body).text
