"""What an audit or a play found, in a sentence or two made from its document."""

from collections.abc import Mapping
from typing import Any

from cipsim.plural import counted
from cipsim.views.wording import number, percent, span


def audit_verdict(found: Mapping[str, Any]) -> str:
    is_exact = found["deviations"] == "all"
    how = "any claim or sequence of picks" if is_exact else "acting as another type"
    among = counted(found["audited"], "sampled owner" if found["sampled"] else "owner")
    total = f"Total regret: {number(found['total_regret'])}"
    if not found["gainers"]:
        rest = " Owners outside the sample may." if found["sampled"] else f" {total}."
        return f"Of {among}, none gains by {how}.{rest}"
    if found["sampled"]:
        ends = span(found["total_regret_low"], found["total_regret_high"])
        total = f"Estimated total regret of all {found['size']:,}: "
        total += f"{number(found['total_regret'])} (95% interval {ends})"
    verb = "gains" if found["gainers"] == 1 else "gain"
    how = "lying" if is_exact else how
    bound = "" if is_exact else " Other lies may gain more."
    return f"Of {among}, {found['gainers']:,} {verb} by {how}. {total}.{bound}"


def play_verdict(found: Mapping[str, Any]) -> str:
    passes = counted(found["iterations"], "pass", "passes") + " over the owners"
    truthful = f"{percent(found['truthful_share'])} of play is truthful"
    match found["outcome"]:
        case "equilibrium":
            when = f"after {passes}" if found["iterations"] else "from the start"
            return (
                f"An equilibrium {when}: every owner's regret is 0, for none gains by acting as "
                f"another type. In it, {truthful}."
            )
        case "cycle":
            return (
                f"A cycle: after {passes}, best responses repeat every "
                f"{counted(found['cycle_length'], 'pass', 'passes')} and reach no equilibrium. "
                f"In it, {truthful}."
            )
        case "unfinished":
            return (
                f"Neither an equilibrium nor a cycle after {passes}: total regret is still "
                f"{number(found['total_regret'])}. Raise --iterations."
            )
    return (
        f"In the last quarter of {counted(found['iterations'], 'negotiation')}, {truthful}. "
        f"The learners' total regret is {number(found['total_regret'])} a negotiation."
    )
