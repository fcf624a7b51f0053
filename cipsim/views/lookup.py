"""One asset's entry for a run or a first menu: its record, what it got, and why."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import groupby

from cipsim.findings import Findings, records
from cipsim.scenario.axes import AXES
from cipsim.views.assets import Assets
from cipsim.views.blocks import Entry, Row
from cipsim.views.reasons import Reasons
from cipsim.views.reasons.owner import contract
from cipsim.views.wording import number, percent


def entries(result: Findings, rows: Sequence[int] | None = None) -> Iterator[Entry]:
    """By default for every row."""
    told = _Entries(result)
    chosen = told.owners if rows is None else told.owners.iloc[list(rows)]
    return map(told.entry, chosen.index, records(chosen))


class _Entries:
    def __init__(self, result: Findings) -> None:
        self._result, self._assets, self._why = result, Assets(result), Reasons(result)
        self._facts, self._levels, self.owners = self._why.facts, self._why.levels, self._why.owners

    def entry(self, row: int, owner: Row) -> Entry:
        facts = {"On record": self._assets.on_record(row), "Why": self._why.of(row, owner)}
        if self._result.kind == "run":
            facts["In this simulation"] = self._truth(row, owner)
            facts["Its rounds"] = self._rounds(owner, self._why.picks.get(row, []))
            facts["Protection"] = self._protection(row, owner)
        elif one := self._violations.get(row):
            gain, other = number(one["gain"]), number(one["preferred_resources"])
            facts["Incentives"] = [f"It would gain {gain} by taking the contract for {other}."]
        got = "no resources"
        if owner["level"] is not None:
            amount = owner["resources"]
            got = contract(amount, owner["reward"]) if "reward" in owner else number(amount)
        return Entry(owner["name"], f"{owner['status'].capitalize()}: {got}", facts)

    @cached_property
    def _violations(self) -> dict[int, Row]:
        return {
            one["row"]: one for one in sorted(self._facts["violations"], key=lambda v: v["gain"])
        }

    @cached_property
    def _beside(self) -> list[Row]:
        claims = self._result.table("beliefs").filter(like="claimed_")
        return list(records(claims.join(self._result.table("equal_allocation"))))

    @cached_property
    def _inspected(self) -> dict[int, bool]:
        log = self._result.table("inspection_log")
        return dict(zip(log["row"].tolist(), log["caught"].tolist(), strict=True))

    def _truth(self, row: int, owner: Row) -> list[str]:
        own = [owner[f"true_{axis}"] for axis in AXES]
        claim = [self._beside[row][f"claimed_{axis}"] for axis in AXES]
        sentences = [
            *self._assets.truth(row, *own),
            f"Its owner's behaviour is {owner['behaviour']}.",
        ]
        if self._facts["truth"]["beta_spread"]:
            sentences.append(f"Its owner's own β was drawn: {number(owner['true_beta'])}.")
        if claim[0] and claim != own:
            sentences.append(f"It claimed {self._levels.in_words(*claim)}.")
        if row in self._inspected:
            sentences.append(
                f"It was inspected, and {'' if self._inspected[row] else 'not '}caught."
            )
        return sentences

    def _rounds(self, owner: Row, picks: list[Row]) -> list[str]:
        """The reason tells of the last round, so one alone needs no more."""
        if len(picks) < 2:
            return []
        sentences = ["picks.csv has the earlier rounds."] if picks[0]["round"] > 1 else []
        for text, same in groupby(picks, lambda pick: self._answer(owner, pick)):
            first, *later = (pick["round"] for pick in same)
            when = f"Rounds {first} to {later[-1]}" if later else f"Round {first}"
            sentences.append(f"{when}: {text}.")
        return sentences

    def _answer(self, owner: Row, pick: Row) -> str:
        menu, scale = self._why.owners_side.menu(owner, pick), owner.get("scale", 1)
        if pick["meant"] not in menu:
            return str(pick["answer"])
        offer = f"offered {number(menu[pick['meant']].amount * scale)}"
        if self._facts["history"][pick["round"] - 1]["deadline"]:
            offer += " and nothing else, since this was the deadline"
        if pick["pick"] in (None, pick["meant"]):
            return f"{offer}; {pick['answer']}"
        text = f"{offer}; picked {number(pick['resources'])} instead"
        if pick["answer"] == "refused":
            return f"{text}, which counts as refusing"
        return f"{text}, which the center had thought impossible" if pick["surprise"] else text

    def _protection(self, row: int, owner: Row) -> list[str]:
        minimum = self._facts["parameters"]["minimums"][owner["true_vulnerability"] - 1]
        whose = "drawn" if self._assets.is_drawn["vulnerability"][row] else "true"
        is_step = self._facts["truth"]["protection"]["curve"] == "step"
        verdict = f"{percent(owner['protection'])} of its risk is removed"
        if is_step:
            verdict = "Protected" if owner["protected"] else "Not protected"
        sentences = [
            f"{verdict}: its {whose} level needs",
            f"{number(minimum * owner.get('scale', 1))}.",
            f"Its risk is {number(owner['risk'])}.",
        ]
        if self._facts["mechanism"] != "equal":
            equal = self._beside[row]
            effect = f"removes {percent(equal['protection'])}"
            if is_step:
                effect = "is enough" if equal["protected"] else "is too little"
            sentences.append(
                f"Equal allocation would give it {number(equal['resources'])}, which {effect}."
            )
        return sentences
