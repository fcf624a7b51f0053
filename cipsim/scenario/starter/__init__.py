"""The scenario file that `init` writes, plain or fitted to an inventory."""

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from cipsim.errors import InputError, shown
from cipsim.files import write_text, writing_to
from cipsim.scenario.inputs import Inputs, default_text
from cipsim.scenario.starter.draft import draft_for
from cipsim.scenario.starter.text import scenario_text
from cipsim.scenario.toml_files import parse_toml


@dataclass(frozen=True)
class Starter:
    path: Path
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    guesses: Sequence[str] = ()
    to_confirm: Sequence[str] = ()  # the scenario is refused until these are checked
    ranges: Sequence[str] = ()  # of the inventory's numeric columns


def init(
    file: str | os.PathLike[str] = "scenario.toml",
    *,
    roster: str | os.PathLike[str] | None = None,
    grant: bool = False,
    year: str | None = None,
) -> Path:
    """Write a commented scenario to start from, and return its path. Never overwrites a file.

    With `roster`, the scenario reads that inventory, and starts with its guesses. If it has the
    key `confirm`, it is refused until that is removed. `grant` makes it a grant programme. `year`
    names the column of years or dates in a file with a row for each asset and year.
    """
    inventory = None if roster is None else Path(roster)
    return write_starter(Path(file), inventory, grant=grant, year=year).path


def write_starter(path: Path, roster: Path | None, *, grant: bool, year: str | None) -> Starter:
    _check_free(path)
    if roster is None:
        if grant or year is not None:
            option = "--grant" if grant else "--year"
            raise InputError(f"{option} fits a scenario to an inventory. Add --roster FILE.")
        _create(path, default_text())
        return Starter(path)
    folder = path.parent.resolve()
    draft = draft_for(roster, year=year, grant=grant)
    text = scenario_text(draft, _reference(roster, folder))
    # Loading it proves that it runs once confirmed. The folder may not exist yet.
    data = parse_toml(text)
    data.pop("confirm", None)
    data["roster"] |= {"file": str(roster.absolute()), "distinct_rows": draft.names_repeat}
    scenario = Inputs.from_keys(data, None, folder, rosters={})
    _create(path, text)
    return Starter(
        path,
        notes=scenario.notes,
        warnings=scenario.warnings,
        guesses=draft.guesses,
        to_confirm=draft.to_confirm,
        ranges=draft.ranges,
    )


def _check_free(path: Path) -> None:
    if "\0" in str(path):
        raise InputError(f"{shown(str(path))} cannot name a file. Choose another name.")
    if os.path.lexists(path):
        raise InputError(
            f"{path}: this exists already, and init never overwrites. Give the new scenario "
            "another name: cipsim init NAME.toml. An inventory goes after --roster."
        )


def _create(path: Path, text: str) -> None:
    with writing_to(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch(exist_ok=False)  # claims the name, in case it was taken since the check
    try:
        write_text(path, text)
    except BaseException:
        path.unlink()
        raise


def _reference(roster: Path, folder: Path) -> str:
    """The roster's path from the scenario: relative if they are near, so both can move."""
    target = roster.parent.resolve() / roster.name
    with suppress(ValueError):  # on another drive
        relative = Path(os.path.relpath(target, folder))
        if relative.parts.count("..") <= min(2, len(folder.parts) - 2):
            target = relative
    reference = target.as_posix()
    if any("\ud800" <= char <= "\udfff" for char in reference):
        raise InputError(
            f"{shown(reference)} is not valid text, so TOML cannot hold it. Rename it."
        )
    return reference
