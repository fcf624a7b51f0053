"""What kind of file a roster is, by its content, and the rows of Parquet and GeoJSON files."""

import json
import os
import re
import stat
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cipsim import limits
from cipsim.errors import InputError, did_you_mean, located, shown
from cipsim.scenario.roster.delimited import decoded, text_tables
from cipsim.scenario.roster.spec import Layout
from cipsim.scenario.roster.table import (
    STORED_KEY,
    Cell,
    NumberedRow,
    Origin,
    RawTable,
    RosterTable,
    cell_of,
)
from cipsim.scenario.roster.workbook import workbook_tables

GEOMETRY = {"geometry.longitude": "longitude", "geometry.latitude": "latitude"}  # header: role

_SAVE = "Save the table as CSV, GeoJSON or an .xlsx workbook."
_FOREIGN = {
    rb"(?is)\s*<(!doctype html|html|head|body|table|meta|!--|\?xml.*<html)": (
        "this is a web page (HTML), not a table or a workbook. If a download failed, fetch the "
        "file again; if the page shows the table, open it in a spreadsheet and save it as CSV."
    ),
    rb"\s*<\?xml": f"this is an XML document, not a table. {_SAVE}",
    rb"%PDF-": f"this is a PDF document, not a table. {_SAVE}",
    rb"\{\\rtf": f"this is a rich-text document, not a table. {_SAVE}",
    rb"SQLite format 3": f"this is a database, not a table. {_SAVE}",
    rb"\x1f\x8b|BZh[1-9]1AY|\xfd7zXZ|7z\xbc\xaf|\x28\xb5\x2f\xfd": (
        "this is a compressed file. Unpack it, and name the table that it holds."
    ),
    rb"version https://git-lfs": "this is a Git LFS pointer, not the data. Run `git lfs pull`.",
}


@contextmanager
def reading_from(path: Path) -> Iterator[None]:
    """Put the file's name before each problem, and report one that cannot be opened."""
    if "\0" in str(path):
        raise InputError(f"{shown(str(path))} cannot name a file. Correct roster.file.")
    with located(path):
        try:
            yield
        except FileNotFoundError:
            guess = did_you_mean(
                path.name, (other.name for other in path.parent.glob("*")), cutoff=0.8
            )
            raise InputError(
                f"there is no such file. {guess}roster.file is relative to the scenario file, "
                "and --roster to the working folder."
            ) from None
        except OSError as error:
            raise InputError(
                f"cannot read it ({error.strerror or error}). "
                "Check the path and its permissions, and close programs that lock the file."
            ) from None


def open_roster(path: Path, layout: Layout) -> Iterable[RawTable] | RosterTable:
    """Each place where the table may be, or the table itself if a result folder stored it."""
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        what = "a folder" if stat.S_ISDIR(status.st_mode) else "a pipe or a device"
        raise InputError(f"this is {what}, not a file. Name a CSV file or a workbook.")
    if path.suffix.lower() == ".toml":
        raise InputError("this is a scenario file, not a table. Name a CSV file or a workbook.")
    _check_size(status.st_size, limits.ROSTER_BYTES, "Remove the columns that are not used.")
    with path.open("rb") as file:
        start = file.read(2048).removeprefix(b"\xef\xbb\xbf")
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06", b"\xd0\xcf\x11\xe0")):
        return workbook_tables(path, layout)
    if start.startswith(b"PAR1\x15"):
        return _parquet(path)
    if re.match(rb'[\xfe\xff\s\0]*(\[[\s\0]*)?\{[\s\0]*"', start):  # in any of the UTFs
        _check_size(status.st_size, limits.GEOJSON_BYTES, "Export it as CSV, without its geometry.")
        rows = _features(path.read_bytes(), layout)
        return [RawTable(Origin(path.name, row_noun="feature"), rows)]
    for pattern, problem in _FOREIGN.items():
        if re.match(pattern, start):
            raise InputError(problem)
    return text_tables(path, layout)


def _check_size(size: int, most: int, remedy: str) -> None:
    if size > most:
        raise InputError(
            f"the file has {size / limits.MIB:,.0f} MiB, and the limit is "
            f"{most // limits.MIB:,} MiB. {remedy}"
        )


def _parquet(path: Path) -> list[RawTable] | RosterTable:
    import pyarrow as pa  # slow to import
    import pyarrow.parquet as pq

    @contextmanager
    def opened() -> Iterator[Any]:
        try:
            with pa.OSFile(os.fsencode(path)) as stream, pq.ParquetFile(stream) as file:
                yield file
        except (pa.ArrowException, OSError, ValueError, LookupError, TypeError, OverflowError):
            raise InputError(
                "this Parquet file is damaged. Copy or write it again, or use the original."
            ) from None

    def cells(array: Any) -> Iterator[Cell]:
        if array.type in (pa.float16(), pa.float32()):  # widened directly, 0.7 is 0.699999988
            digits = array.to_numpy(zero_copy_only=False).astype(str)
            return map(cell_of, digits.astype(float).tolist())
        return map(cell_of, array.to_pylist())

    def rows() -> Iterator[NumberedRow]:
        with opened() as file:
            yield 1, list(file.schema_arrow.names)  # as in a spreadsheet
            batches = (
                zip(*map(cells, batch.columns), strict=True)
                for batch in file.iter_batches(batch_size=4096)
            )
            yield from enumerate((list(row) for batch in batches for row in batch), start=2)

    with opened() as file:
        size, groups = file.metadata.num_rows, range(file.metadata.num_row_groups)
        unpacked = sum(file.metadata.row_group(group).total_byte_size for group in groups)
        if size <= limits.OWNERS and unpacked <= limits.ROSTER_BYTES:
            if STORED_KEY in (file.schema_arrow.metadata or {}):
                return RosterTable.from_stored(file.read())
            return [RawTable(Origin(path.name), rows())]
    raise InputError(
        f"the file has {size:,} rows and unpacks to {unpacked // limits.MIB:,} MiB; the limits "
        f"are {limits.OWNERS:,} and {limits.ROSTER_BYTES // limits.MIB:,} MiB. Split the "
        "inventory, or remove the columns that are not used."
    )


def _features(content: bytes, layout: Layout) -> Iterator[NumberedRow]:
    """A header of every property, then a row for each feature, with its place last."""
    text = decoded(content, layout)[0].removeprefix("\ufeff")
    try:
        features = json.loads(text)["features"]
        properties = [
            ({"id": one["id"]} if "id" in one else {}) | (one["properties"] or {})
            for one in features
        ]
        places = [_middle(one.get("geometry")) for one in features]
        json.dumps(properties, ensure_ascii=False).encode()  # JSON can escape half a character
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno}, character {error.colno}: this JSON is damaged or incomplete "
            f"({error.msg}). Export or download it again."
        ) from None
    except (LookupError, TypeError, ValueError, OverflowError, RecursionError):
        raise InputError(
            "this is JSON, but not a valid GeoJSON FeatureCollection, whose `features` each have "
            f"`properties` and a `geometry`. {_SAVE}"
        ) from None
    if not properties:
        raise InputError("it has no features. Export the layer again, with its features.")
    header = list({key: None for one in properties for key in one})
    yield 0, [*header, *GEOMETRY]
    for number, (one, place) in enumerate(zip(properties, places, strict=True), start=1):
        yield number, [*map(cell_of, map(one.get, header)), *place]


def _middle(geometry: Any) -> list[Cell]:
    """A point itself, or the middle of the box around a line or an area."""

    def positions(node: Any) -> Iterator[Any]:
        if isinstance(node, dict):
            yield from positions(node.get("geometries") or node.get("coordinates"))
        elif node and isinstance(node[0], dict | list):
            yield from (position for part in node for position in positions(part))
        elif node and None not in node[:2]:
            yield float(node[0]), float(node[1])

    if not (found := list(positions(geometry))):
        return ["", ""]
    longitudes, latitudes = zip(*found, strict=True)
    return [cell_of(_middle_longitude(longitudes)), cell_of((min(latitudes) + max(latitudes)) / 2)]


def _middle_longitude(longitudes: Sequence[float]) -> float:
    """A shape that crosses 180° has its narrower box on that side of the globe."""
    west, east = min(longitudes), max(longitudes)
    eastward = [longitude % 360 for longitude in longitudes]
    is_in_degrees = west >= -180 and east <= 180
    if is_in_degrees and east - west > max(180, max(eastward) - min(eastward)):
        middle = (min(eastward) + max(eastward)) / 2
        return middle - 360 if middle > 180 else middle
    return (west + east) / 2
