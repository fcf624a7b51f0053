"""What init knows beforehand: two national inventories, and the words of rating scales."""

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
    "vulnerability": ("vulnerab", "cond|zustand|état|estado", "health|grade|rating|score|exposure"),
    "criticality": (
        "critical|kritikal|criticit",
        "consequ|conséqu|hazard|importan|impact",
        "priorit|risk|traffic|population|customers|served|tier|class",
    ),
}

_UNRATED = (
    *("not rated", "unrated", "not assessed", "not inspected", "undetermined", "unknown", "tbd"),
    *("not available", "not applicable", "no data", "missing", "n/a", "n.a.", "na", "#n/a"),
    *("nan", "null", "-", "--", "–", "—", "?"),
)

# From the lowest level to the highest.
_SCALES = (
    "excellent|very good|good|satisfactory|adequate|fair|marginal|poor|very poor|bad|"
    "unsatisfactory|serious|critical|failing|failed",
    "none|negligible|very low|low|minor|medium|médio|medio|moderate|significant|major|high|"
    "very high|severe|extreme|critical|catastrophic",
)


def means_unrated(label: str) -> bool:
    return folded(label) in _UNRATED


def in_usual_order(labels: list[str]) -> list[str] | None:
    """The labels from the lowest level to the highest, if one scale has them all."""
    for scale in _SCALES:
        rank = {word: place for place, word in enumerate(scale.split("|"))}
        if all(folded(label) in rank for label in labels):
            return [label for _, label in sorted((rank[folded(one)], one) for one in labels)]
    return None
