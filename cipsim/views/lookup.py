"""Each infrastructure's part in one negotiation: what it got, and why."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby

from cipsim.findings import Findings, records
from cipsim.plural import counted
from cipsim.scenario.axes import AXES
from cipsim.views.blocks import Entry, Row
from cipsim.views.knowledge import ExclusionOrder, is_calibrated, rating
from cipsim.views.reasons import why_this_amount
from cipsim.views.sources import scenario_keys
from cipsim.views.timeline import answers
from cipsim.views.wording import TYPES_EXPLAINED, level_name, listed, number


def entries(results: Findings) -> Iterator[Entry]:
    yield from _Teller(results).entries()


class _Teller:
    def __init__(self, results: Findings) -> None:
        self._keys, self._headline = scenario_keys(results), results.headline()
        self._mechanism, self._budget = self._headline["mechanism"], self._headline["budget"]
        beliefs, answered = results.table("beliefs"), answers(results)
        equal = results.table("equal_allocation").add_prefix("equal_")
        self._owners = results.table("infrastructures").join([beliefs.drop(columns="name"), equal])
        self._history = {one["round"]: one for one in records(results.table("history"))}
        self._menus = {
            (one["round"], one["level"]): one["resources"]
            for one in records(results.table("menus"))
        }
        self._picks: dict[int, list[Row]] = defaultdict(list)
        for pick in records(answered):
            self._picks[pick["row"]].append(pick)
        self._visits = _visits(results, self._budget) if "offer1" in answered else {}

        self._order, self._reasons = None, {}
        last = self._history.get(len(self._history))
        if last and last["objective"] is not None:
            rows = answered["row"][answered["round"] == last["round"]]
            self._order = ExclusionOrder(self._keys, beliefs, rows, self._budget, last)
            binding = results.table("constraints").query(f"round == {last['round']}")
            self._reasons = {
                level: why_this_amount(binding, level)
                for number_, level in self._menus
                if number_ == last["round"]
            }

    def entries(self) -> Iterator[Entry]:
        for row, owner in enumerate(records(self._owners)):
            yield Entry(
                owner["name"],
                self._outcome(owner),
                {
                    "Rating": rating(self._keys, owner),
                    "In this simulation": self._truth(owner),
                    "Its picks": self._rounds(row),
                    "Why": self._why(row, owner),
                    "Exclusion order": self._order.place_of(row) if self._order else [],
                    "Protection": self._protection(owner),
                },
            )

    def _level(self, level: int) -> str:
        return f"level {level_name(self._keys, 'vulnerability', level)}"

    def _minimum(self, owner: Row) -> float:
        return float(self._keys["vulnerability"]["minimums"][owner["true_vulnerability"] - 1])

    def _outcome(self, owner: Row) -> str:
        if owner["level"] is None:
            return f"{owner['status'].capitalize()}: no resources"
        amount = f"{number(owner['resources'])} at {self._level(owner['level'])}"
        return f"{owner['status'].capitalize()}: {amount}"

    def _truth(self, owner: Row) -> list[str]:
        sentences = []
        for axis, letter in zip(AXES, "pq", strict=True):
            level, origin = owner[f"true_{axis}"], "drawn at random"
            if not owner[f"true_{axis}_drawn"]:
                origin = "as the scenario gives it"
            elif owner[f"{letter}{level}"] == 1 and is_calibrated(self._keys):
                origin = "of which the center was certain"
            sentences.append(f"Its true {axis} is {level_name(self._keys, axis, level)}, {origin}.")
        return [*sentences, f"Its owner's behaviour is {owner['behaviour']}."]

    def _rounds(self, row: int) -> list[str]:
        if row in self._visits:
            return self._visit(self._picks[row][-1])
        if not self._menus:
            return []
        sentences = []
        for text, same in groupby(self._picks[row], self._answer):
            first, *later = (pick["round"] for pick in same)
            when = f"Rounds {first} to {later[-1]}" if later else f"Round {first}"
            sentences.append(f"{when}: {text}.")
        return sentences

    def _answer(self, pick: Row) -> str:
        def contract(level: int) -> str:
            return f"{number(self._menus[pick['round'], level])} at {self._level(level)}"

        if (pick["round"], pick["meant"]) not in self._menus:
            return str(pick["answer"])
        offer = f"offered {contract(pick['meant'])}"
        if self._history[pick["round"]]["deadline"]:
            offer += " and nothing else, since this was the deadline"
        if pick["pick"] in (None, pick["meant"]):
            return f"{offer}; {pick['answer']}"
        text = f"{offer}; picked {contract(pick['pick'])} instead"
        if pick["answer"] == "refused":
            return f"{text}, which counts as refusing"
        return text + ", which the center had thought impossible" * bool(pick["surprise"])

    def _visit(self, pick: Row) -> list[str]:
        levels = range(1, len(self._keys["vulnerability"]["weights"]) + 1)
        menu = [
            f"{number(pick[f'offer{level}'])} at {self._level(level)}"
            for level in levels
            if pick[f"offer{level}"] is not None
        ]
        if not menu:
            return []
        answer = f"picked {self._level(pick['pick'])}" if pick["pick"] else "refused"
        return [f"It was offered {listed(menu)}.", f"It {answer}."]

    def _why(self, row: int, owner: Row) -> list[str]:
        if owner["status"] == "absent":
            return ["Its owner did not ask for protection."]
        if owner["status"] == "waiting":
            return ["The negotiation has not reached it yet."]
        if row in self._visits:
            return self._why_visited(row, owner)
        if owner["status"] == "refused":
            return ["Its owner did not take the contract meant for it, and left the negotiation."]
        if owner["level"] in self._reasons:
            reason = self._reasons[owner["level"]]
            sentences = [f"All who sign at {self._level(owner['level'])} get the same amount.",
                         f"What sets it: {reason}."]  # fmt: skip
            return sentences + [TYPES_EXPLAINED] * ("type" in reason)
        if self._order:
            return ["The budget runs out before its place in the queue."]
        return [self._by_rule(owner)]

    def _why_visited(self, row: int, owner: Row) -> list[str]:
        place, left = self._visits[row]
        order = ", most critical first" * (self._mechanism == "posted")
        sentences = [
            f"It was visit {place:,}",
            f"of {len(self._visits):,}{order}.",
            f"Earlier picks had left {number(left)} of the budget.",
        ]
        if owner["status"] == "excluded":
            return [*sentences, "The center had no contract for it."]
        if self._picks[row][-1][f"offer{owner['true_vulnerability']}"] is None:
            sentences.append("Its menu had no contract of its true level.")
        return [*sentences, "Its pick was final."]

    def _by_rule(self, owner: Row) -> str:
        is_in = owner["level"] is not None
        match self._mechanism:
            case "equal":
                sharers = counted(self._history[1]["admitted"], "owner")
                return f"The budget of {number(self._budget)} is split equally among {sharers}."
            case "proportional":
                return (
                    "The budget is split in proportion to each one's expected vulnerability "
                    "weight times its expected criticality weight."
                )
            case "claims":
                return (
                    f"Its owner claimed vulnerability {owner['claimed_vulnerability']} and "
                    f"criticality {owner['claimed_criticality']}. The budget is split in "
                    "proportion to the claimed weights, unchecked."
                )
            case "informed" if not is_in:
                return (
                    "The center knows the true levels. It drops the least critical, and of equals "
                    "the later in the list, until the minimums of the rest fit the budget."
                )
            case "informed":
                has_more = owner["resources"] > self._minimum(owner) * (1 + 1e-9)
                return "The center knows its true level, and gives it that level's minimum" + (
                    ", with a share of the rest, which goes where it earns the center most."
                    if has_more
                    else "."
                )
        did = "set this amount" if is_in else "did not admit it"
        return f"The mechanism {self._mechanism} {did}, and records no reason."

    def _protection(self, owner: Row) -> list[str]:
        verdict = "Protected" if owner["protected"] else "Not protected"
        sentences = [f"{verdict}: its true level needs {number(self._minimum(owner))}."]
        if self._mechanism != "equal":
            enough = "enough" if owner["equal_protected"] else "too little"
            amount = number(owner["equal_resources"])
            sentences.append(f"Equal allocation would give it {amount}, which is {enough}.")
        return sentences


def _visits(results: Findings, budget: float) -> dict[int, tuple[int, float]]:
    """For each visited row, its turn and the budget that was left by then."""
    events = results.table("transcript").query("phase == 'accept' and event != 'offered'")
    spent = events["resources"].fillna(0).cumsum().shift(fill_value=0)
    left = (budget - spent).where(spent < budget * (1 - 1e-9), 0)
    return dict(zip(events["row"].tolist(), enumerate(left.tolist(), start=1), strict=True))
