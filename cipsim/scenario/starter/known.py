"""What init knows beforehand: two national inventories, and the words of rating scales."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from cipsim.scenario.axes import folded


@dataclass(frozen=True)
class Scale:
    """A way of rating whose order is known: labels from the lowest level up, or cuts."""

    source: str
    labels: tuple[str, ...] = ()
    cuts: tuple[float, ...] = ()
    reverse: bool = False
    unrated: tuple[str, ...] = ()
    is_exact: bool = False  # the record is the truth, and no estimate of it


DAMS = "the US National Inventory of Dams"
_BRIDGES = "the US National Bridge Inventory"

BRIDGE_CODES = Scale(
    f"{_BRIDGES}: 7 to 9 is good, 5 or 6 fair and 0 to 4 poor",
    cuts=(5, 7),
    reverse=True,
    unrated=("N",),
)
_BRIDGE_INITIALS = Scale(_BRIDGES, ("G", "F", "P"), unrated=("N",))

NAME_COLUMNS = ("Federal ID", "NID ID", "STRUCTURE_NUMBER_008")
HAZARD_COLUMN, OWNER_TYPE_COLUMN = "Hazard Potential Classification", "Primary Owner Type"
# The fullest rating first.
_PUBLISHED = {
    "vulnerability": {
        "Condition Assessment": Scale(DAMS, ("Satisfactory", "Fair", "Poor", "Unsatisfactory")),
        "BRIDGE_CONDITION": _BRIDGE_INITIALS,
        "CAT10": _BRIDGE_INITIALS,
        "LOWEST_RATING": BRIDGE_CODES,
        "CAT23": BRIDGE_CODES,
        "DECK_COND_058": BRIDGE_CODES,
        "SUPERSTRUCTURE_COND_059": BRIDGE_CODES,
        "SUBSTRUCTURE_COND_060": BRIDGE_CODES,
        "CULVERT_COND_062": BRIDGE_CODES,
    },
    "criticality": {
        HAZARD_COLUMN: Scale(DAMS, ("Low", "Significant", "High"), is_exact=True),
        "ADT_029": Scale(f"{_BRIDGES}: vehicles a day", cuts=(400, 5000, 25000), is_exact=True),
    },
}
PUBLISHED = {
    axis: {folded(header): scale for header, scale in scales.items()}
    for axis, scales in _PUBLISHED.items()
}
# Single letters mean this only under a header that suggests the axis.
INITIALS = {
    "vulnerability": (Scale("good, fair and poor", ("G", "F", "P"), unrated=("N",)),),
    "criticality": (
        Scale("low, significant and high", ("L", "S", "H"), unrated=("U",)),
        Scale("low, medium and high", ("L", "M", "H")),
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
    "operator": (
        "^(owner|operator)( names?)?$",
        r"^(?!.*(type|kind|class|categor|_022)).*(owner|operator)",  # not a kind of owner
    ),
    "cost": (
        r"^(total_imp_cost_096|costs?( ?\(.*\))?)$|(project|repair|rehab|estimated|improve).*cost",
        r"cost|kosten|coût|custo\b|estimate",
    ),
    "year": (r"(\b|_)(year|yr|date)(\b|_)|inspected",),
    "longitude": (r"^longitude|^(lon|long|lng)(_|$)",),
    "latitude": (r"^latitude|^lat(_|$)",),
}
# As in "Condition Date".
NO_MEASURE = r"(\b|_)(date|year|id|by|zone|percent|future|lanes|agency|direction|scour)(\b|_)"

_UNRATED = (
    *("not rated", "unrated", "not assessed", "not inspected", "undetermined", "unknown", "tbd"),
    *("not available", "not applicable", "no data", "missing", "n/a", "n.a.", "na", "#n/a"),
    *("nan", "null", "-", "--", "–", "—", "?"),
)

# From the lowest level to the highest.
_WORDS_IN_ORDER = {
    "vulnerability": "excellent|very good|good|satisfactory|adequate|fair|marginal|poor|very poor|"
    "bad|unsatisfactory|serious|critical|imminent failure|failing|failed",
    "criticality": "none|negligible|very low|low|minor|medium|médio|medio|moderate|significant|"
    "major|high|very high|severe|extreme|critical|catastrophic",
}


def means_unrated(label: str) -> bool:
    return _bare(label) in _UNRATED or folded(label) in _UNRATED


def in_usual_order(labels: Collection[str], axis: str) -> list[str]:
    """The labels from the lowest level to the highest, if all are this axis' usual words."""
    words = _WORDS_IN_ORDER[axis].split("|")
    if all(_bare(label) in words for label in labels):
        return sorted(labels, key=lambda label: words.index(_bare(label)))
    return []


def _bare(label: str) -> str:
    """`poor` for `4 - Poor Condition`, and `high` for `High Hazard`."""
    return re.sub(r'^[\dn] ?[-:] ?|"| (condition|hazard( potential)?)$', "", folded(label))
