"""A made-up register, and what every form of it must give."""

import csv
import io

import openpyxl

HEADER = ["Asset ID", "Site", "Condition", "Consequence"]
ROWS = [
    ["0017", "Estação Leste", "Poor", "High"],
    ["0204", "Weir, lower", "Good", "Médio"],
    ["0310", "Pump 3", "Not Rated", "Low"],
    ["1100", "Château d'eau", "Fair", ""],
    ["1101", "Depot", "Poor", "Médio"],
]
EXPECTED = (["0017", "0204", "0310", "1100", "1101"], [3, 1, 0, 2, 3], [3, 2, 1, 0, 2])


def as_csv(rows=(HEADER, *ROWS), **dialect):
    text = io.StringIO()
    csv.writer(text, **{"lineterminator": "\n"} | dialect).writerows(rows)
    return text.getvalue()


CSV = as_csv()


def book(**sheets):
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append([None if cell == "" else cell for cell in row])
    return workbook


def saved(workbook):
    content = io.BytesIO()
    workbook.save(content)
    return content.getvalue()


def keys(file, vulnerability_axis=None, criticality_axis=None, **roster):
    """A scenario for the register. A roster key that is None is left out."""
    if vulnerability_axis is None:
        vulnerability_axis = {"labels": ["Good", "Fair", ["Poor", "Failed"]]}
    if criticality_axis is None:
        criticality_axis = {"labels": ["Low", "Médio", "High"]}
    roster = {
        "file": str(file),
        "name": "Asset ID",
        "vulnerability": "Condition",
        "criticality": "Consequence",
        "unrated": ["Not Rated"],
        "accuracy": 0.8,
    } | roster
    return {
        "budget": 600,
        "beta": 0.5,
        "valuation": 2,
        "vulnerability": {"weights": [1, 2, 3], "rates": [3, 6, 9], "minimums": [20, 60, 100]}
        | vulnerability_axis,
        "criticality": {"weights": [1, 1.15, 1.3]} | criticality_axis,
        "roster": {key: value for key, value in roster.items() if value is not None},
    }


def facts(inventory):
    return (
        list(inventory.names),
        inventory.vulnerability.ratings.tolist(),
        inventory.criticality.ratings.tolist(),
    )
