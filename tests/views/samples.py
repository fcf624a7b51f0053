"""Awkward scenarios, and ways to read figures and pages, for the tests of views."""

import html
import json
import re
from xml.etree import ElementTree

import numpy as np

import cipsim
from cipsim.views.figures.export import to_svg
from tests.scenarios import keys

MECHANISMS = ("contract", "posted", "equal", "proportional", "claims", "informed")

HOSTILE = [
    "<b>x</b>",
    "$x_{$",
    "</script><img src=x onerror=alert(1)>",
    "=1+2",
    "[red]\x1b[31m\n\x00\u202e\uffff",
    "{{ 7 * 7 }} <!-- &amp; _a",
    "Überlaufbecken 三峡大坝",
    "North " + "very" * 60 + " long 17",
    "twin",
    "twin",
]

# In pixels on the screen, of all the figures that a page shows.
SMALLEST_TEXT = """Math.min(...[...document.querySelectorAll("figure text")]
  .filter((text) => text.getBoundingClientRect().width)
  .map((text) => parseFloat(getComputedStyle(text).fontSize)
    * text.ownerSVGElement.getScreenCTM().a))"""


def cut_off(page, selector):
    """How many of these elements hide some of their content to the side."""
    count = "all => all.filter((one) => one.scrollWidth > one.clientWidth).length"
    return page.locator(selector).evaluate_all(count)


def hostile(**changes):
    """Awkward names for the infrastructures, and for the levels too."""
    listed = [
        {"name": name, "p": np.roll([0.8, 0.1, 0.1], i), "q": np.roll([0.7, 0.1, 0.1, 0.1], i)}
        for i, name in enumerate(HOSTILE)
    ]
    data = keys(budget=600, infrastructure=listed) | changes
    data["vulnerability"]["labels"] = ["<i>$a_{$</i>", "_fair", "Poor " + "indeed " * 20 + "so"]
    return cipsim.Scenario(**data)


def one_level(size=3):
    only = {"weights": [1], "rates": [3], "minimums": [20]}
    population = {"size": size, "accuracy": 1}
    changes = {"vulnerability": only, "criticality": {"weights": [1]}, "population": population}
    return cipsim.Scenario(**keys(budget=100, **changes))


def texts(figure):
    """Every line of text that is drawn. The SVG must be well-formed to give them."""
    root = ElementTree.fromstring(to_svg(figure))
    return [node.text or "" for node in root.iter("{http://www.w3.org/2000/svg}text")]


def finding(page):
    return html.unescape(re.search(r'id="finding">(.*?)</p>', page.read_text("utf-8"))[1])


def prose(page):
    """A page's text, without its figures and scripts."""
    bare = re.sub(r"(?s)<(svg|script|style)\b.*?</\1>", "", page.read_text("utf-8"))
    return html.unescape(re.sub(r"<[^>]*>", "", re.sub(r"</t[dh]>", "|", bare)))


def entries(page):
    """The look-up's data: for each infrastructure, its text under each heading."""
    data = json.loads(re.search(r'id="entries">(.*?)</script>', page.read_text("utf-8"))[1])
    words = data["texts"]
    facts = [(words[first], " ".join(words[i] for i in rest)) for first, *rest in data["facts"]]
    return [
        {"name": name, "outcome": words[outcome], **dict(facts[i] for i in own)}
        for name, outcome, *own in data["entries"]
    ]
