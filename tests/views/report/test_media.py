"""The terminal, a page and a notebook's cell say the same of a result."""

import html
import re

import cipsim
from cipsim.views import terminal
from cipsim.views.blocks import Document, Table, table
from cipsim.views.documents import document_of
from cipsim.views.wording import printable


def letters(text):
    return re.sub(r"\s", "", text)


def text_of(markup):
    bare = re.sub(r"(?s)<(svg|script|style|figcaption|nav)\b.*?</\1>", "", markup)
    return letters(html.unescape(re.sub(r"<[^>]*>", "", bare)))


def test_no_medium_lacks_a_sentence_or_a_table_of_the_page(any_folder, capsys):
    results = cipsim.load_results(any_folder)
    capsys.readouterr()
    terminal.show(document_of(results))
    printed, cell = letters(capsys.readouterr().out), text_of(results._repr_html_())
    page = (any_folder / "report.html").read_text("utf-8")
    body = re.split('<section id="(?:lookup|assumptions)"', page)[0]
    sentences = re.findall(r'<(?:p|p id="finding"|li)>(.*?)</(?:p|li)>', body)
    blocks = [block for section in document_of(results).in_brief() for block in section.blocks]
    tables = [block for block in blocks if isinstance(block, Table)]
    assert sentences
    assert tables
    for text in map(text_of, sentences):
        assert text in printed
        assert text in cell
    on_page = text_of(page)
    for row in (row for one in tables for row in one.rows[: one.brief]):
        whole = letters(printable("".join(row)))
        assert whole in on_page
        assert whole in cell
        assert all(letters(printable(one)) in printed for one in row if len(one) < 20)


def test_a_table_says_what_it_leaves_out():
    rows = [{"name": "007", "n": 1200.0 + i, "ok": i == 0, "gap": None} for i in range(50)]
    block = table(rows, {key: key for key in rows[0]}, "Note.", "all.csv", brief=3)
    assert block.rows[0] == ["007", "1,200", "yes", "–"]
    assert block.is_numeric == [False, True, False, True]
    assert block.footnote(3).startswith("Note. The first 3 of 50 rows.")
    assert "all.csv" in block.footnote(40)
    assert table(rows[:2], {"n": "n"}).footnote(2) == ""


def test_a_narrow_terminal_breaks_no_word_or_number(monkeypatch, capsys):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("COLUMNS", "50")
    row = {
        "name": "Upper dam",
        "why": "it takes what is left of the whole budget, as no other does",
    }
    row |= {f"protected if {i}": f"{i},234,567 ± 890" for i in range(1, 6)}
    terminal.show(Document("Title", "Finding.", [table([row], {key: key for key in row})]))
    printed = re.sub(r"\x1b\[[\d;]*m", "", capsys.readouterr().out)
    assert max(map(len, printed.splitlines())) <= 50
    assert all(row[f"protected if {i}"] in printed for i in range(1, 6))
    assert set(row["why"].split()) <= set(printed.split())
    assert printed.count("Upper dam") > 1
