"""What init knows beforehand: two national inventories, and the words of rating scales."""

from collections.abc import Collection
from dataclasses import dataclass

from cipsim.scenario.axes import folded


@dataclass(frozen=True)
class KnownColumn:
    headers: tuple[str, ...]
    basis: str  # where the order comes from
    labels: tuple[str, ...] = ()
    cuts: tuple[float, ...] = ()


_DAMS = "the US National Inventory of Dams"
_BRIDGES = "the US National Bridge Inventory"

NAME_COLUMNS = ("Federal ID", "NID ID", "STRUCTURE_NUMBER_008")
RATING_COLUMNS = {
    "vulnerability": (
        KnownColumn(
            ("Condition Assessment",),
            _DAMS,
            labels=("Satisfactory", "Fair", "Poor", "Unsatisfactory"),
        ),
        KnownColumn(("BRIDGE_CONDITION", "CAT10"), _BRIDGES, labels=("G", "F", "P")),
    ),
    "criticality": (
        KnownColumn(("Hazard Potential Classification",), _DAMS, ("Low", "Significant", "High")),
        KnownColumn(("ADT_029",), f"vehicles a day in {_BRIDGES}", cuts=(400, 5000, 25000)),
    ),
}

# Patterns for a folded header, the most telling first.
HEADER_HINTS = {
    "name": (r"(\b|_)id(\b|_)|identifi", "name|nom|asset|facility", "number|code|ref"),
    "vulnerability": (
        "vulnerab",
        r"condi[tcçz]|(\b|_)cond(\b|_)|zustand|état|estado",
        "health|grade|rating|score",
    ),
    "criticality": (
        "critical|kritikal|criticit",
        "consequ|conséqu|hazard|importan|impact",
        r"priorit|risk|traffic|population|customers|served|(\b|_)tier",
    ),
    "scale": (
        "^deck_area$|^nid storage",
        "scale|size|area",
        "storage|volume|capacity|length|height",
    ),
    "exposure": (
        "^adt_029$|exposure",
        r"traffic|(\b|_)a?adt(\b|_)|population|people|customers|residents|households|users|served",
    ),
    "operator": ("^owner_022$|^(owner|operator)( names?)?$", r"^(?!.*type).*(owner|operator)"),
    "longitude": (r"^longitude|^(lon|long|lng)(_|$)",),
    "latitude": (r"^latitude|^lat(_|$)",),
}
NO_MEASURE = (
    r"(\b|_)(date|year|id|by|zone|percent|future|lanes|agency)(\b|_)"  # as in "Condition Date"
)

_UNRATED = (
    *("not rated", "unrated", "not assessed", "not inspected", "undetermined", "unknown", "tbd"),
    *("not available", "not applicable", "no data", "missing", "n/a", "n.a.", "na", "#n/a"),
    *("nan", "null", "-", "--", "–", "—", "?"),
)

# From the lowest level to the highest.
_WORDS_IN_ORDER = {
    "vulnerability": "excellent|very good|good|satisfactory|adequate|fair|marginal|poor|very poor|"
    "bad|unsatisfactory|serious|critical|failing|failed",
    "criticality": "none|negligible|very low|low|minor|medium|médio|medio|moderate|significant|"
    "major|high|very high|severe|extreme|critical|catastrophic",
}


def means_unrated(label: str) -> bool:
    return folded(label) in _UNRATED


def in_usual_order(labels: Collection[str], axis: str) -> list[str]:
    """The labels from the lowest level to the highest, if all are this axis' usual words."""
    words = _WORDS_IN_ORDER[axis].split("|")
    if all(folded(label) in words for label in labels):
        return sorted(labels, key=lambda label: words.index(folded(label)))
    return []
