"""The first menu, why each level gets its amount, and any owner that it fails to keep honest."""

from cipsim.negotiation.solution import Solution
from cipsim.plural import counted
from cipsim.views import terminal
from cipsim.views.reasons import why_excluded, why_this_amount
from cipsim.views.text.run import MOST_LISTED
from cipsim.views.wording import is_missing, level_name, number


def show_solution(solution: Solution) -> None:
    headline = solution.headline()
    terminal.say(
        f"{counted(solution.scenario.size, 'infrastructure')}, budget {number(solution.budget)}, "
        f"{solution.constraints} constraints: {headline['admitted']:,} admitted."
    )
    if headline["excluded"]:
        terminal.say(why_excluded(solution.scenario.spec.exclusion, solution.budget, headline))
    if not headline["admitted"]:
        return
    _menu(solution)
    _multipliers(solution)
    _violations(solution)


def _menu(solution: Solution) -> None:
    keys, binding = solution.scenario.to_dict(), solution.binding
    between_levels = binding[(binding["level"] != binding["other_level"]).fillna(True)]
    rows = []
    for row in solution.menu.to_dict("records"):
        level, amounts = row["level"], solution.menu.query(f"level == {row['level']}")["resources"]
        relevant = between_levels if row["resources"] == amounts.min() else between_levels[:0]
        rows.append(
            (
                level_name(keys, "vulnerability", level),
                number(row["resources"]),
                number(row["reward"]),
                f"{row['meant_for']:,}" if row["meant_for"] else "stand-ins",
                why_this_amount(relevant, level),
            )
        )
    terminal.heading("Menu")
    headers = ["level", "resources", "reward", "meant for", "what sets the amount"]
    terminal.table(headers, rows, left=(0, 4))
    terminal.say(
        f"The center expects {number(solution.objective)}. One more unit of budget would add "
        f"{number(solution.budget_multiplier)}, with the same infrastructures admitted."
    )


def _multipliers(solution: Solution) -> None:
    binding = solution.binding
    if binding.empty:
        return
    if len(binding) > MOST_LISTED:
        binding = binding.nlargest(MOST_LISTED, "multiplier").sort_index()
    names = solution.infrastructures["name"]
    rows = []
    for row in binding.to_dict("records"):
        what = row["constraint"]
        if what != "minimum":
            what += f": type ({row['vulnerability']}, {row['criticality']}) and level "
            what += str(row["other_level"])
        whose = "" if is_missing(row["row"]) else f" of {names[row['row']]}"
        rows.append((f"{row['level']}{whose}", what, number(row["multiplier"])))
    terminal.heading("Binding constraints")
    terminal.table(["level", "constraint", "multiplier"], rows, left=(0, 1))
    _more(len(solution.binding) - len(rows))
    terminal.say(
        "A multiplier is what the center would gain for each unit by which the constraint was "
        "eased: a unit of resources for a minimum, and of the owner's utility for IC."
    )


def _violations(solution: Solution) -> None:
    violations = solution.violations
    terminal.heading("Incentive compatibility (IC)")
    if violations.empty:
        terminal.say("No covered type gains from another contract.")
        return
    terminal.table(
        ["name", "type", "would take", "and gain"],
        [
            (
                row["name"],
                f"({row['vulnerability']}, {row['criticality']})",
                f"{number(row['preferred_resources'])} at level {row['preferred_level']}",
                number(row["gain"]),
            )
            for row in violations.nlargest(MOST_LISTED, "gain").to_dict("records")
        ],
        left=(0, 1),
    )
    _more(len(violations) - MOST_LISTED)


def _more(count: int) -> None:
    if count > 0:
        terminal.say(f"And {count:,} smaller ones; --json and --out list them all.")
