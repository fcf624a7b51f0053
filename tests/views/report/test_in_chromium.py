"""The `visit` fixture fails each test on a console error or a request that leaves the machine."""

import shutil
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

import cipsim
from cipsim.views.wording import number, percent, printable
from tests import browser
from tests.views.samples import HOSTILE, SMALLEST_TEXT, cut_off

OVERFLOW = "document.documentElement.scrollWidth - document.documentElement.clientWidth"


def test_every_kind_of_page_renders_alone(any_folder, visit):
    page = visit(any_folder / "report.html")
    assert page.locator("#finding").inner_text().endswith(".")
    assert page.locator("#assumptions, #how-to-reproduce").count() == 2
    assert page.locator("figure svg").first.bounding_box()["width"] > 700
    assert page.locator("b, i, img").count() == 0  # the names in these folders hold all three
    assert [url for url in visit.requests if not url.startswith("data:")] == [page.url]
    for width in (1200, 360):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate(OVERFLOW) == 0

    page.set_viewport_size({"width": 658, "height": 800})  # A4, less its margins
    page.emulate_media(media="print")
    assert page.evaluate(OVERFLOW) == 0
    assert not page.locator("nav").is_visible()


def test_a_phone_cuts_off_no_table_and_no_figure(any_folder, visit):
    page = visit(any_folder / "report.html", width=390)
    assert cut_off(page, ".scrolls:has(table), figure > div") == 0
    assert page.locator("figure svg:visible").count() == page.locator("figure").count()
    assert page.evaluate(SMALLEST_TEXT) > 8
    ids = "all => all.map((one) => one.id)"  # a hatch that a hidden figure defines is not painted
    hidden, shown = (page.locator(f"{one} [id]").evaluate_all(ids) for one in (".wide", ".narrow"))
    assert set(hidden).isdisjoint(shown)


def test_a_phone_puts_a_column_in_the_same_place_in_every_row(folders, visit):
    page = visit(folders("run") / "report.html", width=390)
    lefts = """tables => tables.map((table) => [...table.rows].map(
        (row) => [...row.cells].map((cell) => cell.getBoundingClientRect().left).join()))"""
    tables = page.locator(".stacks tbody").evaluate_all(lefts)
    assert tables
    assert [len(set(rows)) for rows in tables] == [1] * len(tables)


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs poppler's pdftotext")
def test_the_footer_is_never_printed_alone(folders, visit, tmp_path):
    page = visit(folders("compare") / "report.html", width=680)
    page.emulate_media(media="print")
    page.add_style_tag(content="@page { margin: 0 }")
    top = page.locator("footer").bounding_box()["y"]
    page.pdf(path=tmp_path / "a.pdf", width="680px", height=f"{top + 4}px")  # all fits but it
    text = subprocess.check_output(["pdftotext", tmp_path / "a.pdf", "-"], encoding="utf-8")
    _, last = text.strip().split("\f")
    assert "How to reproduce" in last
    assert "not a forecast" in last


def test_each_infrastructure_can_be_looked_up(folders, visit):
    page = visit(folders("run") / "report.html")
    owners = cipsim.load_results(folders("run")).infrastructures
    for position, owner in enumerate(owners.itertuples(), start=1):
        page.fill("#query", f"#{position}")
        assert page.locator("#entry bdi").text_content() == printable(HOSTILE[position - 1])
        amount = number(owner.resources) if owner.resources else "no resources"
        assert (
            page.locator("#entry > p").inner_text().startswith(f"{owner.status.title()}: {amount}")
        )
    assert page.locator("b, i, img").count() == 0


def test_searching(folders, visit):
    page = visit(folders("run") / "report.html")
    page.fill("#query", " TWIN")
    assert page.locator("#found").inner_text() == "2 of 10"
    page.locator("#matches button").nth(1).click()
    assert page.locator("#entry h3").inner_text() == "twin #10"
    page.fill("#query", "uberlauf")
    assert page.locator("#entry h3").inner_text().endswith("#7")
    page.fill("#query", "(.*")
    assert page.locator("#found").inner_text().startswith("None")
    assert not page.locator("#entry").is_visible()


@pytest.mark.parametrize("name", ["dams", "bridges"])
def test_a_real_inventory(name, inventories, tmp_path, visit):
    result = cipsim.run(cipsim.load_scenario(inventories / f"{name}.toml"))
    report = cipsim.report(cipsim.save(result, tmp_path))
    assert report.stat().st_size < 5_000_000
    page = visit(report)
    assert page.locator("*").count() < 3000  # what keeps it responsive
    cells = page.locator("header tbody td:nth-child(2)").all_inner_texts()
    assert cells[:2] == [number(result.cc_utility), percent(result.coverage)]

    excluded = result.infrastructures.query("status == 'excluded'")
    page.fill("#query", "excluded")
    assert page.locator("#found").inner_text().startswith(f"{len(excluded):,} of")
    page.click("#more")
    assert page.locator("#matches button").count() == 24
    page.fill("#query", excluded["name"].iloc[-1])
    place = result.beliefs["priority"][excluded.index[-1]]
    assert f"number {place:,} of {result.scenario.size:,}" in page.locator("#entry").inner_text()


@pytest.fixture
def server():
    """On this machine. `asked` lists the paths that reached it."""
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(204)
            self.end_headers()

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as own:
        threading.Thread(target=own.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{own.server_port}", asked
        own.shutdown()


def test_the_fixture_notices_errors_and_requests(visit, server, tmp_path, monkeypatch):
    address, asked = server
    # One path of our own server plays the outside world.
    monkeypatch.setattr(browser, "is_local", lambda url: not url.endswith("/outside"))
    (tmp_path / "page.html").write_text(
        f'<img src="{address}/inside"><img src="{address}/outside">'
        "<script>console.error('a'); b()</script>"
    )
    visit(tmp_path / "page.html")
    assert {"a", "b is not defined"} <= set(visit.errors)
    assert (visit.outside, asked) == ([f"{address}/outside"], ["/inside"])
    visit.errors.clear()
    visit.outside.clear()


def test_only_this_machine_counts_as_local():
    assert all(map(browser.is_local, ["http://127.0.0.1:80/a", "file:///a", "data:,"]))
    assert not any(map(browser.is_local, ["https://a.invalid/", "http://localhost.invalid/"]))
