"""Who pays at what price, which a comparison of revenue or of payments must say."""

from collections.abc import Mapping

from cipsim.plural import listed
from cipsim.views.blocks import Row

_RUN_BASELINES = ("equal", "ranked")


def at_true_rates(facts: Row) -> list[str]:
    """The mechanisms that assign amounts and charge by the true level, without asking."""
    return [
        name
        for name, info in _mechanisms(facts).items()
        if info["plan"] == "assignment" and not info.get("own_prices")
    ]


def at_own_prices(facts: Row) -> list[str]:
    return [name for name, info in _mechanisms(facts).items() if info.get("own_prices")]


def true_rates_note(facts: Row) -> str:
    if not (names := at_true_rates(facts)):
        return ""
    return (
        f"Under {listed(names)}, each owner pays the rate of its true level, which no center "
        "could know. That flatters what the center earns."
    )


def own_prices_note(facts: Row) -> str:
    if not (names := at_own_prices(facts)):
        return ""
    return (
        f"Under {listed(names)}, the center sets its own prices, so read the coverage with what "
        "owners pay."
    )


def price_notes(facts: Row) -> str:
    return " ".join(filter(None, [own_prices_note(facts), true_rates_note(facts)]))


def _mechanisms(facts: Row) -> Mapping[str, Row]:
    if facts.get("kind") != "run":
        return dict(facts.get("mechanism_info") or {})
    baselines = {name: {"plan": "assignment"} for name in _RUN_BASELINES if facts.get(name)}
    return baselines | {facts["mechanism"]: facts}
