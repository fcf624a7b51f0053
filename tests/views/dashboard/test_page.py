"""The page in Chromium. `visit` fails a test on a console error or a request beyond loopback."""

import re
from threading import Event

import pytest

import cipsim
from cipsim.views.dashboard.cancelling import page_has_left
from cipsim.views.wording import number, percent
from tests import grants
from tests.scenarios import first_setting, mistaken_center, synthetic
from tests.views.dashboard.serving import serving, settled
from tests.views.samples import SMALLEST_TEXT, cut_off

expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def built_in():
    with serving(cipsim.load_scenario()) as address:
        yield address


def shows(page, result):
    expect(page.locator("[data-measure=cc_utility] dd").first).to_have_text(
        number(result.cc_utility)
    )
    expect(page.locator("[data-measure=coverage] dd").first).to_have_text(percent(result.coverage))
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
    expect(page.locator("[data-measure=cc_utility] dd").last).to_contain_text(
        number(run("equal").cc_utility)
    )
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
    sliders = {"Budget": "75", "Assets": "7", "Accuracy": "0.6", "β": "0.4"}
    for name, value in (sliders | {"Share of liars": "0.3"}).items():
        page.get_by_label(f"{name} slider", exact=True).fill(value)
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
    page.get_by_label("β slider", exact=True).fill("0.3")
    shows(page, run(beta=0.3))
    page.get_by_label("β slider", exact=True).fill("0.9")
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
        expect(page.locator(".lie-controls output:visible")).to_have_text(["2", "1"])
        expect(page.locator("#lie-rows td:nth-child(3)")).to_have_text(["630", "720"])
        page.get_by_label("β slider", exact=True).fill("0.3")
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
        page.check("#inspections")
        for rate, verdict in (("0.15", "paid"), ("0.19", "failed")):  # it breaks even at 1/6
            page.get_by_label("Inspection rate slider").fill(rate)
            expect(settled(page).locator("#verdict")).to_have_attribute("data-verdict", verdict)
            expect(page.locator("#verdict")).to_contain_text("On average")
        expect(page.locator("#measures")).to_contain_text("Owners caught")
        expect(settled(page).locator("#warnings")).to_be_hidden()


def test_a_long_seed_keeps_its_digits(built_in, visit):
    page, seed = settled(visit(built_in)), 2**64 + 1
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


def test_slow_work_shows_dims_the_old_numbers_and_gives_way_to_a_new_request(built_in, visit):
    was_cancelled = Event()

    @cipsim.register
    class Slow(cipsim.Mechanism):
        name = "slow"

        def solve(self, requests):
            if page_has_left.get().wait(60):
                was_cancelled.set()
            return cipsim.Assignment([], [])

    page = settled(visit(built_in))
    page.select_option("#mechanism", "slow")
    expect(page.locator("#working")).to_be_visible()
    for part in ("#measures", "#verdict", "#allocation"):
        expect(page.locator(part)).to_have_css("opacity", "0.3")
    page.select_option("#mechanism", "equal")
    shows(page, run("equal"))
    assert was_cancelled.wait(10)
    expect(settled(page).locator(".stale")).to_have_count(0)
    expect(page.locator("#working")).to_be_hidden()


def test_a_refused_mechanism_does_not_stay_selected(built_in, visit):
    @cipsim.register
    class Unwilling(cipsim.Mechanism):
        name = "unwilling"

        def solve(self, requests):
            raise cipsim.InputError("it takes no such scenario.")

    page = settled(visit(built_in))
    page.select_option("#mechanism", "unwilling")
    expect(page.get_by_role("alert")).to_contain_text("takes no such scenario")
    expect(page.locator("#mechanism")).to_have_value("contract")
    shows(settled(page), run())


def test_the_same_controls_give_the_same_numbers_however_they_were_reached(built_in, visit):
    page = settled(visit(built_in))
    page.select_option("#mechanism", "spot_check")
    page.check("#inspections")
    for fine in ("10", "0"):
        page.get_by_label("Fine slider").fill(fine)
    shows(settled(page), run("spot_check", inspection={"cost": 0}))
    page.uncheck("#inspections")
    expect(page.locator("#fine")).to_be_hidden()
    shows(settled(page), run("spot_check"))


def test_a_download_reopens_as_it_was_with_its_levels_still_drawn(built_in, visit):
    page, other = settled(visit(built_in)), settled(visit(built_in))
    page.select_option("#mechanism", "claims")
    page.fill("#seed", "4")
    page.press("#seed", "Enter")
    settled(page).fill("#pose-1", "1" if page.input_value("#pose-1") == "4" else "4")
    with settled(page).expect_download() as download:
        page.click("#download")
    choose(other, "scenario.toml", content := download.value.path().read_bytes())
    expect(other.locator("#mechanism")).to_have_value("claims")
    expect(other.locator("#seed")).to_have_value("4")
    utilities = "#owners td:nth-child(7)"
    expect(other.locator(utilities)).to_have_text(page.locator(utilities).all_inner_texts())
    assert b"mimic" in content
    assert b"true_" not in content
    expect(other.locator("#owner-name")).to_contain_text("drawn")


@pytest.mark.parametrize("width", [1500, 390])
def test_choosing_an_asset_goes_to_its_look_up_and_draws_its_own_menu(visit, width):
    with serving(first_setting(), mechanism="posted") as address:
        page = settled(visit(address, width))
        first = page.locator("#incentives").text_content()
        page.get_by_role("button", name="CI 3").press("Enter")
        heading = settled(page).locator("#entry-name")
        expect(heading).to_contain_text("CI 3")
        expect(heading).to_be_in_viewport()
        expect(heading).to_be_focused()
        assert "CI 3" in page.locator("#incentives").text_content() != first


def test_an_owner_who_already_lies_is_judged_as_it_is(visit):
    lie = {"infrastructure.3.behaviour": {"name": "mimic", "acts_as": [2, 1]}}
    with serving(first_setting().with_settings(lie)) as address:
        page = settled(visit(address))
        page.get_by_role("button", name="CI 3").click()
        expect(page.locator("#lie-rows td:nth-child(3)")).to_have_text(["630", "720"])
        expect(page.locator(".lie-controls output:visible")).to_have_text(["2", "1"])
        page.fill("#pose-0", "3")
        expect(page.locator("#whose")).to_contain_text("replaced its own behaviour, mimic")
        page.click("#no-lie")
        expect(settled(page).locator("#verdict")).to_contain_text("gains 90")


def test_on_a_phone_the_numbers_stay_in_sight_of_every_control(visit):
    with serving(synthetic(3)) as address:
        page = settled(visit(address, 390, 700))
        for control in ("#mechanism", "#seed", "#pose-0"):
            page.locator(control).scroll_into_view_if_needed()
            expect(page.locator("#summary")).to_be_in_viewport()
        page.get_by_label("Budget slider").fill("15")
        coverage = percent(cipsim.run(synthetic(3, 15)).coverage)
        expect(settled(page).locator("#summary")).to_contain_text(coverage)


def tile(page, measure):
    return page.locator(f"[data-measure={measure}] dd")


def test_a_lecturer_moves_the_true_beta_and_triage_falls_while_tariff_holds(built_in, visit):
    page = settled(visit(built_in))
    page.select_option("#mechanism", "triage")
    page.select_option("#beside", "tariff")
    page.get_by_label("Assets slider").fill("200")
    page.get_by_label("Budget slider").fill("30")
    settings, seen = {"population.size": 200, "budget_per_infrastructure": 30}, []
    for beta in (0.5, 0.3):
        page.get_by_label("True β slider").fill(str(beta))
        both = [run(m, **settings, truth={"beta": beta}).coverage for m in ("triage", "tariff")]
        expect(tile(page, "coverage").first).to_have_text(percent(both[0]))
        expect(tile(page, "coverage").last).to_contain_text(f"{percent(both[1])} if tariff")
        seen.append(both)
    expect(page.locator("#beta")).to_have_value("0.5")
    assert seen[1][0] < seen[0][0] - 0.04
    assert seen[1][1] > seen[0][1] - 0.02


def test_the_attacker_is_a_last_step_with_a_target(built_in, visit):
    page = settled(visit(built_in))
    page.check("#attacker")
    result = run(attacker={"strategic": 1})
    expect(phase(page)).to_have_text("attack")
    expect(page.locator("#story")).to_contain_text(f"strikes {result.target}")
    expect(tile(page, "attack_loss").first).to_have_text(number(result.measures()["attack_loss"]))
    page.uncheck("#attacker")
    expect(phase(page)).to_have_text("sign")
    expect(tile(settled(page), "attack_loss")).to_have_count(0)


def test_a_grant_programme_is_shown_in_its_own_terms_and_a_false_bid_fails(visit):
    with serving(grants.listed()) as address:
        page = settled(visit(address))
        expect(page.locator("#mechanism")).to_have_value("auction")
        expect(page.locator("#owners td[data-label=Grant]")).to_have_text(["65", "55", "0", "0"])
        page.fill("#bid", "0.4")  # A offers 28%, which is under the least share
        expect(page.locator("#verdict")).to_contain_text("loses 35")
        page.click("#best-lie")
        expect(page.locator("#verdict")).to_contain_text("No lie pays")
        expect(settled(page).locator("#cost_shares svg")).to_be_visible()
        assert not re.search("β|center|contract", page.inner_text("body"), re.I)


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
