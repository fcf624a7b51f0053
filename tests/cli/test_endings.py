"""No command ends in silence, and what it offers to type can be typed."""

import shlex
import subprocess
import sys
from types import SimpleNamespace

import pytest

import cipsim
from cipsim import hints

QUITTER = """\
import sys
import cipsim

class Quits(cipsim.Behaviour):
    name = "quits"

    def request(self, owner):
        sys.exit(0)

    def pick(self, owner, offer):
        sys.exit(0)
"""


@pytest.mark.parametrize("command", ["run", "solve", "compare", "audit", "play"])
@pytest.mark.parametrize("code", [QUITTER, "import sys\nsys.exit(0)"], ids=["asked", "loaded"])
def test_a_plug_in_that_exits_is_named(cli, tmp_path, command, code):
    (file := tmp_path / "mine.py").write_text(code)
    finished = cli(command, "--plugin", file, "--set", "behaviours.quits=1", "--json")
    assert finished.status in (1, 2)
    assert finished.out == ""
    assert "mine.py" in finished.err
    assert "exit" in finished.err.lower()


WORDS = ["plain.toml", "my results", "it's", "a&b|c", 'say "x"', "$HOME", "50%", "a\\ b\\", "", "é"]


def test_a_posix_shell_reads_a_hint_back():
    printed = subprocess.check_output(["sh", "-c", hints.command_line("printf", "%s\\n", *WORDS)])
    assert printed.decode().split("\n")[:-1] == WORDS


def test_a_common_hint_suits_every_shell():
    line = hints.command_line("cipsim", "report", "Ann's results & more")
    assert line == 'cipsim report "Ann\'s results & more"'
    assert shlex.split(line)[-1] == "Ann's results & more"


@pytest.mark.parametrize(
    ("word", "quoted"),
    [
        (r"C:\My results\dams", r'"C:\My results\dams"'),
        ("C:\\My results\\", r'"C:\My results\\"'),
        ("R&D", '"R&D"'),
        ('a"b', '"a""b"'),
        ("%TEMP%", '""^%"TEMP"^%""'),
    ],
)
def test_hints_for_cmd_exe(monkeypatch, word, quoted):
    monkeypatch.setattr(hints, "os", SimpleNamespace(name="nt"))
    assert hints.command_line(word) == quoted


def test_the_terminal_needs_no_matplotlib():
    code = (
        "import sys, cipsim\n"
        "from cipsim.views import documents, terminal\n"
        "from importlib import import_module\n"
        "from pkgutil import iter_modules\n"
        "for one in iter_modules(documents.__path__):\n"
        "    import_module(f'cipsim.views.documents.{one.name}')\n"
        "result = cipsim.run(cipsim.load_scenario())\n"
        "terminal.show(documents.document_of(result))\n"
        "result._repr_html_()\n"
        "sys.exit('matplotlib' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0


def test_a_rosters_note_reaches_each_reader_once(tmp_path):
    (tmp_path / "dams.csv").write_text("Name,Condition\nA,Good\nB,Poor\n")
    cipsim.init(tmp_path / "dams.toml", roster=tmp_path / "dams.csv")
    command = [sys.executable, "-m", "cipsim", "run", tmp_path / "dams.toml", "--mechanism=equal"]
    together = subprocess.check_output(command, stderr=subprocess.STDOUT, text=True)
    apart = subprocess.run(command, capture_output=True, text=True)
    counts = [text.count("read 2 rows") for text in (together, apart.stdout, apart.stderr)]
    assert counts == [1, 1, 1]
