"""Remake docs/images/dashboard.png: python -m experiments.make_screenshot

Run it from the project's folder. It needs the `test` extra and Chromium, as the browser tests do.
"""

from pathlib import Path

from playwright.sync_api import sync_playwright

import cipsim
from tests.browser import launch
from tests.views.dashboard.serving import serving, settled

IMAGE = Path(__file__).parents[1] / "docs" / "images" / "dashboard.png"
WIDTH = 1440


def main() -> None:
    with (
        serving(cipsim.load_scenario(), "the built-in scenario") as address,
        sync_playwright() as playwright,
    ):
        page = launch(playwright).new_page(viewport={"width": WIDTH, "height": 1300})
        page.goto(address)
        settled(page).select_option("#mechanism", "triage")
        settled(page).select_option("#beside", "tariff")
        for control, value in {"Assets": "200", "Budget": "30", "True β": "0.4"}.items():
            settled(page).get_by_label(f"{control} slider").fill(value)
        settled(page).fill("#pose-0", "1")
        settled(page).locator("#pose-0").blur()
        page.get_by_label("Budget slider").scroll_into_view_if_needed()
        card = page.locator("section:has(#allocation)").bounding_box()
        assert card
        clip = {"x": 0, "y": 0, "width": WIDTH, "height": card["y"] + card["height"] + 10}
        page.screenshot(path=IMAGE, clip=clip)
    print(f"Wrote {IMAGE}")


if __name__ == "__main__":
    main()
