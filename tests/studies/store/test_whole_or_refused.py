import errno
import itertools
import json
import random
import shutil
import sys
import tempfile
from pathlib import Path

import pytest

import cipsim
from cipsim.studies.store import replacing
from cipsim.studies.store.saving import add_files
from tests.scenarios import synthetic
from tests.studies.store.folders import contents

FORMAT_1 = Path(__file__).parents[2] / "stored" / "format-1"


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """Two results that could be taken for each other."""
    root = tmp_path_factory.mktemp("saved")
    return [cipsim.save(cipsim.run(synthetic(), seed=seed), root / str(seed)) for seed in (0, 1)]


@pytest.fixture
def folder(saved, tmp_path):
    return shutil.copytree(saved[0], tmp_path / "out")


@pytest.fixture
def later(saved):
    return cipsim.load_results(saved[1])


def read(folder, name):
    stored, stem = cipsim.load_results(folder), Path(name).stem
    if stem in stored.table_names:
        return stored.table(stem)
    return stored.scenario if stem in ("scenario", "roster") else stored.to_dict()


def flipped(content, rng):
    place = rng.randrange(len(content))
    return content[:place] + bytes([content[place] ^ 1 << rng.randrange(8)]) + content[place + 1 :]


@pytest.mark.parametrize("format", [1, 2])
def test_a_flipped_bit_in_any_file_that_is_read_is_refused(folder, tmp_path, format):
    if format == 1:
        folder = shutil.copytree(FORMAT_1 / "run", tmp_path / "old")
    rng = random.Random(0)
    paths = [path for path in sorted(folder.iterdir()) if path.suffix != ".csv"]
    for path in (path for path in paths if format == 2 or path.name != "manifest.json"):
        content = path.read_bytes()
        for _ in range(200 if path.name == "manifest.json" else 3):
            path.write_bytes(flipped(content, rng))
            with pytest.raises(cipsim.InputError, match=path.name):
                read(folder, path.name)
        path.write_bytes(content)


def test_another_runs_table_is_refused(folder, later, cli):
    shutil.copy(later.folder / "infrastructures.parquet", folder)
    with pytest.raises(cipsim.InputError, match=r"infrastructures\.parquet.*changed"):
        cipsim.load_results(folder).infrastructures  # noqa: B018
    assert cli("report", folder).status == 2
    assert not (folder / "report.html").exists()


@pytest.mark.parametrize("change", [{"seed": 5}, {"checksum": None}, {"format": 1}])
def test_an_edited_manifest_is_refused(folder, change):
    path = folder / "manifest.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(cipsim.InputError, match=r"manifest\.json.*changed"):
        cipsim.load_results(folder)


def test_line_ends_that_git_changed_do_no_harm(folder):
    before = cipsim.load_results(folder).to_dict()
    for name in ("manifest.json", "result.json", "scenario.toml"):
        (folder / name).write_bytes((folder / name).read_bytes().replace(b"\n", b"\r\n"))
    stored = cipsim.load_results(folder)
    assert (stored.to_dict(), stored.scenario.budget) == (before, before["budget"])


def test_what_was_opened_does_not_mix_with_what_replaced_it(folder, later):
    opened = cipsim.load_results(folder)
    cipsim.save(later, folder)
    with pytest.raises(cipsim.InputError, match="other results have replaced"):
        opened.table("infrastructures")
    with pytest.raises(cipsim.InputError, match="other results have replaced"):
        add_files(opened, {"report.html": "of seed 0"})
    assert contents(folder) == contents(later.folder)


def test_a_report_and_an_export_may_be_made_side_by_side(folder):
    one, other = cipsim.load_results(folder), cipsim.load_results(folder)
    add_files(one, {"report.html": "page"})
    add_files(other, {"tables.tex": "tables"})
    assert {"report.html", "tables.tex"} <= cipsim.load_results(folder).manifest["files"].keys()


def test_a_second_writer_waits_and_is_then_told(folder, later, monkeypatch):
    monkeypatch.setattr(replacing, "_PATIENCE_SECONDS", 0.1)
    with replacing.adding(folder, cipsim.load_results(folder).manifest) as staging:
        (staging / "report.html").write_text("page")
        with pytest.raises(cipsim.InputError, match="another cipsim is writing"):
            cipsim.save(later, folder)
    assert (folder / "report.html").read_text() == "page"


def killed_at(move, result, folder, monkeypatch):
    """The folder as a kill before that move would leave it, or None if there are fewer moves."""
    moves, replace, snapshot = itertools.count(), Path.replace, folder.with_name(f"killed-{move}")

    def watched(source, target):
        if next(moves) == move:
            shutil.copytree(folder, snapshot)
            raise KeyboardInterrupt
        return replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", watched)
        try:
            cipsim.save(result, folder)
        except KeyboardInterrupt:
            return snapshot
    return None


def test_a_save_that_ends_at_any_step_leaves_the_earlier_result_and_no_litter(
    folder, later, monkeypatch
):
    before = contents(folder)
    for move in itertools.count():
        if not (killed := killed_at(move, later, folder, monkeypatch)):
            break
        assert contents(folder) == before  # as after Ctrl-C
        assert cipsim.load_results(killed).seed == 0
        assert contents(killed).items() >= before.items()
        if move % 10 == 0:
            assert contents(cipsim.save(later, killed)) == contents(later.folder)
    assert move > len(before)
    assert contents(folder) == contents(later.folder)


def test_a_first_save_that_was_killed_can_be_repeated(tmp_path, later, monkeypatch):
    killed = killed_at(12, later, tmp_path / "out", monkeypatch)
    assert contents(cipsim.save(later, killed)) == contents(later.folder)


def test_the_first_releases_partial_folders_are_cleared(folder, later):
    (folder / ".x1y2.cipsim-partial").mkdir()
    (folder / ".x1y2.cipsim-partial" / "picks.csv").write_text("half")
    (folder / ".manifest.json.7.cipsim-partial").write_text("half")
    assert contents(cipsim.save(later, folder)) == contents(later.folder)


@pytest.mark.parametrize("end", ["source", "target"])
def test_a_csv_file_held_open_is_named_and_the_earlier_result_stays(
    folder, later, monkeypatch, end
):
    replace, before = Path.replace, cipsim.load_results(folder).picks

    def held_open(source, target):
        if {"source": source, "target": target}[end] == folder / "picks.csv":
            raise PermissionError(errno.EACCES, "The file is being used by another process")
        return replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", held_open)
        with pytest.raises(cipsim.InputError, match=r"out.picks\.csv: .*Close it"):
            cipsim.save(later, folder)
        assert cipsim.load_results(folder).picks.equals(before)
    assert contents(cipsim.save(later, folder)) == contents(later.folder)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
@pytest.mark.parametrize(("size", "suffix"), [(5, r"(parquet|json)"), (400, "json")])
def test_a_full_disk_is_told_with_the_file_and_changes_nothing(folder, size, suffix):
    import resource

    result, before = cipsim.run(synthetic(size), seed=1), contents(folder)
    limit = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (6_000, limit[1]))
    try:
        with pytest.raises(OSError, match=rf"out/\w+\.{suffix}: cannot write .*Free some space"):
            cipsim.save(result, folder)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limit)
    assert contents(folder) == before


def test_saving_does_without_tempfile(tmp_path, later, monkeypatch):
    """On Windows it loops in an unwritable folder, and its files are closed to colleagues."""
    monkeypatch.delattr(tempfile, "_sanitize_params")  # every function of it starts there
    assert contents(cipsim.save(later, tmp_path / "out")) == contents(later.folder)
