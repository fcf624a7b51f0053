"""The page in Chromium. `visit` fails a test on a console error or a request beyond loopback."""

import pytest

import cipsim
from cipsim.views.wording import number, percent
from tests.scenarios import first_setting, mistaken_center
from tests.views.dashboard.serving import serving, settled
from tests.views.samples import SMALLEST_TEXT, cut_off

expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def built_in():
    with serving(cipsim.load_scenario()) as address:
        yield address


def shows(page, result):
    expect(page.locator("#cc_utility dd").first).to_have_text(number(result.cc_utility))
    expect(page.locator("#coverage dd").first).to_have_text(percent(result.coverage))
    expect(page.locator("#owners td:nth-child(7)")).to_have_text(
        [number(utility) for utility in result.infrastructures["utility"][:30]]
    )


def run(mechanism="contract", seed=0, **settings):
    return cipsim.run(cipsim.load_scenario(settings=settings), mechanism, seed)


def phase(page):
    return page.locator("#phases [aria-current]")


def choose(page, name, content):
    page.set_input_files("#file", {"name": name, "mimeType": "text/plain", "buffer": content})


@pytest.mark.parametrize("width", [1500, 1000, 360])
def test_it_renders_the_apis_numbers_and_fits(built_in, visit, width):
    page = settled(visit(built_in, width))
    shows(page, run())
    expect(page.locator("#cc_utility dd").last).to_contain_text(number(run("equal").cc_utility))
    expect(page.locator("figure:not(.stale) > svg")).to_have_count(3)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert all(url.startswith((built_in, "data:")) for url in visit.requests)


def test_figures_are_drawn_again_for_a_phone(built_in, visit):
    page = settled(visit(built_in))
    wide = page.locator("#allocation svg").get_attribute("width")
    page.set_viewport_size({"width": 390, "height": 800})
    expect(page.locator(f"figure svg:not([width='{wide}'])")).to_have_count(3)
    assert settled(page).evaluate(SMALLEST_TEXT) > 8
    assert cut_off(page, ".scroll, figure") == 0


def test_stepping_changes_the_phase(built_in, visit):
    page = settled(visit(built_in))
    page.click("#reset")
    expect(phase(page)).to_have_count(0)
    model = cipsim.NegotiationModel(cipsim.load_scenario())
    while model.running:
        model.step()
        page.click("#step")
        expect(phase(page)).to_have_text(model.phase)
        shows(page, model.snapshot())
    expect(page.locator("#step")).to_be_disabled()


def test_play_starts_over_pauses_and_runs_to_the_end(built_in, visit):
    page = settled(visit(built_in))
    page.clock.install()
    page.clock.pause_at(page.evaluate("Date.now()") / 1000 + 3600)
    page.click("#play")
    expect(phase(page)).to_have_text("declaration")
    page.get_by_role("button", name="Pause").click()
    page.clock.run_for(5000)
    expect(phase(settled(page))).to_have_text("declaration")
    for _ in range(len(run().steps_done) - 3):
        page.click("#step")
    settled(page).clock.resume()
    page.click("#play")
    expect(phase(page)).to_have_text("sign")
    expect(page.locator("#play")).to_have_text("Play")


def test_every_control_changes_the_run_and_the_download_repeats_it(built_in, visit, tmp_path):
    page = settled(visit(built_in))
    sliders = {"Budget": "75", "Infrastructures": "7", "Accuracy": "0.6", "β": "0.4"}
    for name, value in (sliders | {"Share of liars": "0.3"}).items():
        page.get_by_label(f"{name} slider").fill(value)
    page.select_option("#liar_kind", "greedy")
    page.select_option("#mechanism", "posted")
    page.fill("#seed", "4")
    page.press("#seed", "Enter")
    settings = {"budget_per_infrastructure": 75, "population.size": 7, "population.accuracy": 0.6}
    shows(page, run("posted", 4, **settings, beta=0.4, behaviours={"greedy": 0.3}))

    page.fill("#pose-0", "1")
    with page.expect_download() as download:
        page.click("#download")
    download.value.save_as(file := tmp_path / "scenario.toml")
    assert "mimic" in file.read_text()
    shows(page, cipsim.run(cipsim.load_scenario(file), "posted", 4))
    page.click("#restore")
    shows(page, run())
    expect(page.locator("#beta")).to_have_value("0.5")


def test_an_invalid_setting_keeps_the_last_good_state(built_in, visit):
    page = settled(visit(built_in))
    page.get_by_label("β slider").fill("0.3")
    shows(page, run(beta=0.3))
    page.get_by_label("β slider").fill("0.9")
    expect(page.get_by_role("alert")).to_contain_text("Keep beta below 0.666")
    shows(page, run(beta=0.3))
    page.get_by_label("Budget slider").fill("90")
    shows(page, run(beta=0.3, budget_per_infrastructure=90))
    expect(page.get_by_role("alert")).to_be_hidden()
    expect(page.locator("#beta")).to_have_value("0.3")


def test_tabs_do_not_disturb_each_other(built_in, visit):
    first, second = settled(visit(built_in)), settled(visit(built_in))
    choose(first, "first.toml", first_setting().to_toml().encode("utf-16"))
    shows(first, cipsim.run(first_setting()))
    second.select_option("#mechanism", "equal")
    shows(second, run("equal"))
    first.click("#reset")
    first.click("#end")
    shows(settled(first), cipsim.run(first_setting()))


def test_a_slider_makes_a_lie_pay_and_another_makes_it_fail(visit):
    with serving(first_setting()) as address:
        page = settled(visit(address))
        expect(page.locator("#size")).to_be_disabled()
        expect(page.locator("[data-key=size]")).to_contain_text("The list fixes")
        page.click("#best-lie")
        expect(page.locator("#verdict")).to_contain_text("No lie pays")
        page.get_by_role("button", name="CI 3").click()
        page.fill("#pose-0", "2")
        expect(page.locator("#verdict")).to_have_text("The lie pays: the owner gains 90.")
        expect(page.locator(".lie-controls output")).to_have_text(["2", "1"])
        expect(page.locator("#lie-rows td:nth-child(4)")).to_have_text(["630", "720"])
        page.get_by_label("β slider").fill("0.3")
        expect(page.locator("#verdict")).to_contain_text("The lie fails")
        settled(page)


def test_a_lecturer_raises_the_inspection_rate_until_the_lie_stops_paying(visit):
    with serving(first_setting()) as address:
        page = settled(visit(address))
        expect(page.locator("#rate")).to_be_hidden()
        page.select_option("#mechanism", "spot_check")
        expect(page.locator("#warnings")).to_contain_text("nobody is inspected")
        page.get_by_role("button", name="CI 3").click()
        page.fill("#pose-0", "2")
        expect(page.locator("#verdict")).to_contain_text("The lie pays: the owner gains 30.")
        for rate, verdict in (
            ("0.05", "On average the lie pays"),
            ("0.4", "On average the lie fails"),
        ):
            page.get_by_label("Inspection rate slider").fill(rate)
            expect(page.locator("#verdict")).to_contain_text(verdict)
        expect(page.locator("#measures")).to_contain_text("Owners caught")
        expect(settled(page).locator("#warnings")).to_be_hidden()


def test_enter_on_a_name_keeps_the_focus_and_a_long_seed_its_digits(built_in, visit):
    page, seed = settled(visit(built_in)), 2**64 + 1
    page.get_by_role("button", name="CI 4").press("Enter")
    expect(page.locator("#entry-name")).to_contain_text("CI 4")
    expect(page.get_by_role("button", name="CI 4")).to_be_focused()
    page.fill("#seed", str(seed))
    page.press("#seed", "Enter")
    shows(page, run(seed=seed))
    expect(settled(page).locator("#command")).to_contain_text(f"--seed {seed}")


def test_a_file_chosen_in_the_page_stays_text(built_in, visit):
    page, name = settled(visit(built_in)), "<b>x</b> $x_{$"
    scenario = mistaken_center().with_settings(
        {"infrastructure.1.name": name, "vulnerability.labels": ["<b>y</b>", "Fair", "Poor"]}
    )
    choose(page, "<b>.toml", scenario.to_toml().replace("\n", "\r\n").encode("utf-8-sig"))
    shows(page, cipsim.run(scenario))
    for place in ("#owners", "#owner-name", "#allocation"):
        expect(settled(page).locator(place)).to_contain_text(name)
    choose(page, "broken.toml", b"<b>z</b>")
    expect(page.get_by_role("alert")).to_contain_text("broken.toml: line 1")
    expect(page.locator("#title")).to_have_text("<b>.toml")
    assert page.locator("b").count() == 0


def test_real_dams(inventories, visit):
    scenario = cipsim.load_scenario(inventories / "dams.toml")
    result = cipsim.run(scenario)
    with serving(scenario) as address:
        page = settled(visit(address))
        shows(page, result)
        expect(page.locator("[data-key=size]")).to_contain_text("The roster fixes")
        name = result.infrastructures["name"].iloc[-1]
        page.fill("#search", name)
        page.get_by_role("button", name=name).click()
        expect(page.locator("#owner")).to_have_value(str(scenario.size))
        assert settled(page).locator("*").count() < 3000
