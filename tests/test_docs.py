"""The docs' examples run as written. docs/contributing.md says which blocks count."""

import doctest
import re
import shlex
import sys
import tomllib
from pathlib import Path
from types import ModuleType

import pytest

import cipsim
from cipsim.negotiation import registry
from cipsim.scenario.schema import all_keys, defaults

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"^```(\w+)(?: title=(\S+))?\n(.*?)^```$", re.MULTILINE | re.DOTALL)
FILE = re.compile(r"# file: (\S+)\n")
OWN_PAGES = {
    "roster": "reference/rosters.md",
    "grant": "how-to/grants.md",
    "years": "how-to/years.md",
}


def runnable_blocks(page):
    blocks = [
        (kind, f"# file: {title}\n{text}" if title else text)
        for kind, title, text in BLOCK.findall(page.read_text(encoding="utf-8"))
    ]
    return [
        (kind, text) for kind, text in blocks if kind in ("python", "console") or FILE.match(text)
    ]


def assert_appears_in_order(expected, printed):
    position, printed = 0, " ".join(printed.split())
    for part in expected.split("..."):
        part = " ".join(part.split())
        position = printed.find(part, position)
        assert position >= 0, f"{part!r} is not in:\n{printed}"
        position += len(part)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if runnable_blocks(page)], ids=lambda page: page.stem
)
def test_examples(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(sys.modules, "example", module := ModuleType("example"))
    for kind, text in runnable_blocks(page):
        if named := FILE.match(text):
            Path(named[1]).write_text(text[named.end() :], encoding="utf-8")
        elif kind == "console":
            for session in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:]:
                command, _, expected = session.replace("\\\n", "").partition("\n")
                program, *arguments = shlex.split(command, comments=True)
                assert program == "cipsim"
                finished = cli(*arguments)
                assert finished.status == (2 if expected.startswith("error:") else 0), finished.err
                # A terminal shows both streams: notes first, and where things went last.
                assert_appears_in_order(expected, finished.err + finished.out + finished.err)
        elif ">>>" in text:
            example = doctest.DocTestParser().get_doctest(text, vars(module), page.name, None, 0)
            flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
            assert (
                doctest.DocTestRunner(optionflags=flags).run(example, clear_globs=False).failed == 0
            )
            vars(module).update(example.globs)
        else:
            exec(text, vars(module))


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


def test_links_lead_somewhere():
    broken = []
    for page in [*PAGES, *ROOT.glob("results/**/*.md")]:
        for link in re.findall(r"\]\((?!http)([^)\s]+)\)", page.read_text(encoding="utf-8")):
            path, _, anchor = link.partition("#")
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append((page.name, link))
    assert broken == []


def is_named(name, text):
    """As code of its own, or as a key that an example sets."""
    return bool(re.search(rf"`\[*{name}\]*`|(^|[{{,] ){name} =", text, re.MULTILINE))


def part_about(table):
    """The text that must describe the keys of a table of the scenario."""
    if page := OWN_PAGES.get(table):
        return (ROOT / "docs" / page).read_text(encoding="utf-8")
    return part_of_reference(table)


def part_of_reference(table):
    text = (ROOT / "docs/reference/scenarios.md").read_text(encoding="utf-8")
    title = rf"`\[+{table}(\.NAME)?\]+`" if table else "Top-level keys"
    parts = re.split(r"^(?=## |\*\*`)", text, flags=re.MULTILINE)
    return "".join(part for part in parts if re.search(title, part.partition("\n")[0]))


@pytest.mark.parametrize("key", [key for key, _ in all_keys()])
def test_each_scenario_key_is_described_with_its_table(key):
    first, *inner = key.split(".")
    if inner:
        table = {"truth.typical_bid": "grant", "ties.column": ""}.get(key, first)
        assert is_named(inner[-1], part_about(table))
    else:
        assert part_of_reference(first) or is_named(first, part_about(""))


def test_the_documented_defaults_are_the_real_ones():
    rows = re.findall(r"^\| `(\w+)` \| `([^`]+)` \|", part_about(""), re.MULTILINE)
    documented = tomllib.loads("\n".join(f"{key} = {value}" for key, value in rows))
    assert documented == defaults(cipsim.load_scenario().spec)


def test_each_measure_is_defined():
    pages = ("reference/results.md", "how-to/grants.md")
    text = "".join((ROOT / "docs" / page).read_text(encoding="utf-8") for page in pages)
    assert [name for name in registry.names("measure") if not is_named(name, text)] == []
