"""What goes into a result folder."""

import os
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import tomli_w

from cipsim.errors import InputError, shown
from cipsim.files import writing_to
from cipsim.findings import Findings
from cipsim.negotiation import registry
from cipsim.negotiation.result import Result
from cipsim.negotiation.scenario import Scenario
from cipsim.scenario.axes import AXES
from cipsim.scenario.roster.spec import stored_section
from cipsim.studies.store.loading import StoredResults
from cipsim.studies.store.manifest import DOCUMENT, ROSTER, SCENARIO, new_manifest, to_json
from cipsim.studies.store.replacing import adding, check_destination, is_read_back, replacing
from cipsim.studies.store.spreadsheet import SPREADSHEET_ROWS, csv_bytes
from cipsim.studies.store.verified import StoredFiles

_ROWS_AT_ONCE = 500_000


def save(result: Findings, folder: str | os.PathLike[str]) -> Path:
    """Write what --out writes. An earlier result of the same kind is replaced."""
    if not isinstance(result, Findings):
        raise InputError(f"save: {shown(result)} is not a result. Pass the result, then a folder.")
    folder = Path(folder)
    if isinstance(result, StoredResults):
        _copy(result.files, folder)
    else:
        with result_folder(folder, result) as staging:
            write_findings(result, staging)
    return folder


@contextmanager
def result_folder(folder: Path, findings: Findings) -> Iterator[Path]:
    """Yield a place for files, which move into `folder` with a manifest if the block succeeds."""
    check_destination(folder, findings.kind)
    manifest = new_manifest(findings.kind, findings.options()) | {"tables": [*findings.table_names]}
    if scenario := getattr(findings, "scenario", None):
        used = (
            [findings.mechanism_class, *findings.behaviours] if isinstance(findings, Result) else []
        )
        manifest |= _scenario_entries(scenario, findings.options(), used)
    if findings.kind == "solve":  # it takes no such option
        manifest["mechanism"] = "contract"
    with replacing(folder, manifest) as staging:
        yield staging


def _scenario_entries(
    scenario: Scenario, options: Mapping[str, Any], used: Iterable[type]
) -> dict[str, Any]:
    """What a manifest says of a study's scenario. `used` are classes that neither of them names."""
    built_in = {registry.name_of(cls) for cls in registry.BUILT_IN} | registry.FOR_GRANTS.keys()
    mechanisms = {*options.get("mechanisms", ()), options.get("mechanism"), options.get("against")}
    own = {
        registry.name_of(cls) for cls in (*scenario.classes, *used) if not registry.is_built_in(cls)
    }
    return {
        "notes": [*scenario.notes, *scenario.warnings],
        "plug_ins": sorted(own | mechanisms - built_in - {None}),
    }


def write_findings(findings: Findings, folder: Path) -> None:
    _write(folder / DOCUMENT, to_json(findings.to_dict()))
    if scenario := getattr(findings, "scenario", None):
        write_scenario(scenario, folder)
    for name in findings.table_names:
        write_table(findings.table_parts(name), folder, name)


def write_table(parts: Iterable[pd.DataFrame], folder: Path, name: str) -> None:
    """Parquet, written as the parts arrive, and a CSV copy if a spreadsheet can hold the table."""
    path, writer, rows = folder / f"{name}.parquet", None, 0
    for_copy: list[Any] = []
    with writing_to(path), path.open("wb") as file, ExitStack() as closing:
        for block in _blocks(parts):
            table = pa.Table.from_pandas(block, writer and writer.schema, preserve_index=False)
            if writer is None:
                writer = pq.ParquetWriter(file, table.schema, compression="zstd")
                closing.enter_context(writer)
            writer.write_table(table)
            rows += len(block)
            for_copy = [*for_copy, table] if rows <= SPREADSHEET_ROWS else []
    if for_copy:
        _write(folder / f"{name}.csv", csv_bytes(pa.concat_tables(for_copy)))


def write_scenario(scenario: Scenario, folder: Path, swept: Iterable[str] = ()) -> None:
    """A scenario that stands alone: defaults spelt out, and the roster's used columns beside it."""
    data = scenario.spelt_out()
    # Risks that follow the weights or minimums must still do so at each point of a sweep.
    changed = {tuple(key.split(".")[:2]) for key in swept}
    for axis in AXES:
        if {(axis, "weights"), (axis, "minimums")} & changed:
            del data[axis]["risks"]
            data[axis] |= scenario.to_dict()[axis]
    if scenario.roster_table is not None:
        scenario.roster_table.write_parquet(folder / ROSTER)
        data["roster"] = stored_section(data["roster"], ROSTER)
    try:
        text = tomli_w.dumps(data)
    except TypeError as error:
        raise InputError(
            f"the scenario cannot be saved as TOML ({error}). "
            "Give a behaviour only numbers, text, lists and tables as options."
        ) from None
    _write(folder / SCENARIO, text)


def add_files(results: StoredResults, contents: Mapping[str, str | bytes]) -> list[Path]:
    """Add files made from a folder's results, so that they go when those are replaced."""
    with adding(results.folder, results.manifest) as staging:
        for name, content in contents.items():
            _write(staging / name, content)
    return [results.folder / name for name in contents]


def _copy(files: StoredFiles, folder: Path) -> None:
    """File for file, since a folder may hold more than a document and tables."""
    names = files.manifest["files"]
    files.verify(*filter(is_read_back, names))
    if folder.is_dir() and folder.samefile(files.folder):
        return
    check_destination(folder, files.manifest["kind"])
    with replacing(folder, files.manifest) as staging:
        for name in names:
            try:
                with (
                    files.open(name) as source,
                    writing_to(staging / name),
                    (staging / name).open("wb") as copy,
                ):
                    shutil.copyfileobj(source, copy)
            except InputError:
                if is_read_back(name):  # a copy for people may be lost, or be the user's now
                    raise


def _blocks(parts: Iterable[pd.DataFrame]) -> Iterator[pd.DataFrame]:
    """Small parts are joined, since Parquet packs and describes each block on its own."""
    held, rows = [], 0
    for part in parts:
        held.append(part)
        rows += len(part)
        if rows >= _ROWS_AT_ONCE:
            yield pd.concat(held)
            held, rows = [], 0
    if held:
        yield pd.concat(held)


def _write(path: Path, content: str | bytes) -> None:
    with writing_to(path):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
