"""Whatever is done to a roster, it gives a sound inventory or an InputError."""

import io
import random
import zipfile

import numpy as np
import pytest

import cipsim
from tests.scenario.roster.register import CSV, EXPECTED, HEADER, ROWS, book, facts, saved

SAMPLES = {
    "labels": (CSV, {}),
    "cuts": (
        "Asset ID;Condition;Consequence\nA;1;1.200,5\nB;2;7\nC;3;\nD;1;45\nTotal;7;1252,5\n",
        {"vulnerability_axis": {}, "criticality_axis": {"cuts": [10, 100], "reverse": True}},
    ),
    "attributes": (
        "Asset ID,Condition,Consequence,Area,People,Must,Owner,Lon,Lat\n"
        "A,Good,Low,12.5,100,yes,Port,-78.6,35.7\nB,Poor,High,,0,no,,-79,36\nC,,Low,7,5,,City,,\n",
        {"scale": "Area", "scale_if_missing": "median", "exposure": "People", "required": "Must"}
        | {"operator": "Owner", "longitude": "Lon", "latitude": "Lat", "keep": "all"},
    ),
    "geojson": (
        '{"features": [{"properties": {"Asset ID": "A", "Condition": "Good", "Consequence": "Low"},'
        '"geometry": {"coordinates": [[1.5, 2], [3, 4]]}}]}',
        {},
    ),
    "beliefs": (
        "Asset ID,p1,p2,p3,q1,q2,q3,true_criticality,behaviour,acts_as\n"
        'A,0.5,0.25,0.25,1,0,0,2,mimic,"2,1"\nB,0,0,1,50%,50%,0,Low,noisy,\nC,,,,0,1,0,,,\n',
        {"vulnerability": None, "criticality": None},
    ),
}
SPLINTERS = [
    *(bytes([byte]) for byte in b"\"',;\t\r\n\0\xff\xe9.%-09 ("),
    *(text.encode() for text in ("\ufeff", "1e308", "nan", "²", "٣", "9" * 5000, "Total", "\n\n")),
]


def mutated(content, rng):
    for _ in range(rng.randint(1, 4)):
        start = rng.randrange(len(content) + 1)
        end = start + rng.choice([0, 0, 1, 1, 5, 40])
        middle = rng.choice([b"", content[start:end] * 2, *rng.sample(SPLINTERS, 4)])
        content = content[:start] + middle + content[end:]
    return content


def is_accepted(load, content, changes):
    try:
        inventory = load(content, **changes)
    except cipsim.InputError:
        return False
    assert len(inventory.names) == inventory.size > 0
    assert all(inventory.names)
    assert inventory.scale is None or (np.isfinite(inventory.scale) & (inventory.scale > 0)).all()
    assert inventory.coordinates is None or not (np.abs(inventory.coordinates) > [180, 90]).any()
    assert all(len(cells) == inventory.size for cells in inventory.kept.values())
    for axis in (inventory.vulnerability, inventory.criticality):
        if axis.ratings is None:
            assert (axis.beliefs >= 0).all()
            np.testing.assert_allclose(axis.beliefs.sum(axis=1), np.ones(inventory.size))
        else:
            assert len(axis.ratings) == inventory.size
            assert set(axis.ratings.tolist()) <= {0, 1, 2, 3}
    return True


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("sample", SAMPLES)
def test_mutated_text(load, sample):
    text, changes = SAMPLES[sample]
    rng = random.Random(sample)
    outcomes = {is_accepted(load, mutated(text.encode(), rng), changes) for _ in range(250)}
    assert outcomes == {True, False}


def test_a_damaged_workbook_is_refused_or_read_rightly(load):
    content, rng = saved(book(Assets=[HEADER, *ROWS])), random.Random(0)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        spans = {one.filename: (one.header_offset, one.compress_size) for one in archive.infolist()}
    outcomes = {}
    for member, (start, size) in spans.items():
        damaged = bytearray(content)
        damaged[start + 30 + len(member) + rng.randrange(size)] ^= 0xFF  # in its packed bytes
        try:
            assert facts(load(bytes(damaged))) == EXPECTED
            outcomes[member] = "read"
        except cipsim.InputError as error:
            outcomes[member] = str(error)
    assert "damaged" in outcomes["xl/worksheets/sheet1.xml"]
    assert outcomes["xl/theme/theme1.xml"] == "read"
