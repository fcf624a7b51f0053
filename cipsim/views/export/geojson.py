"""A point for each asset, with its results as properties (RFC 7946)."""

import json

from cipsim.errors import InputError
from cipsim.findings import records
from cipsim.studies.store.loading import StoredResults
from cipsim.views.assumptions import qualified
from cipsim.views.blocks import Document
from cipsim.views.export.tables import infrastructures

_POSITION = ["longitude", "latitude"]


def files(results: StoredResults, document: Document) -> dict[str, str]:
    table = infrastructures(results)
    if table is None:
        raise InputError(
            f"{results.folder}: a result of {results.kind} has no row for each asset, so "
            "there is nothing to put on a map. Export a run or a forecast, or choose xlsx or latex."
        )
    if not all(name in table and table[name].dtype == float for name in _POSITION):
        raise InputError(
            f"{results.folder}: these assets have no coordinates. Name their columns as "
            "roster.longitude and roster.latitude, or use a GeoJSON roster, and run it again."
        )
    if results.kind == "years":  # or each asset's points would hide one another
        table = table.drop_duplicates("row")
    features = []
    for row in records(table):
        position = [row.pop(name) for name in _POSITION]
        point = None if None in position else {"type": "Point", "coordinates": position}
        features.append({"type": "Feature", "geometry": point, "properties": row})
    description = " ".join([f"{document.title}.", *qualified(results, document.finding)])
    collection = {"type": "FeatureCollection", "description": description, "features": features}
    return {"infrastructures.geojson": json.dumps(collection, allow_nan=False) + "\n"}
