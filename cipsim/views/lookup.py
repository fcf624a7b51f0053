"""One infrastructure's part in a run or a first menu: its record, what it got, and why."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import groupby

from cipsim.findings import Findings, records
from cipsim.plural import listed
from cipsim.scenario.axes import AXES
from cipsim.views.assets import Assets
from cipsim.views.blocks import Entry, Row
from cipsim.views.reasons import Reasons
from cipsim.views.wording import number


def entries(result: Findings, rows: Sequence[int] | None = None) -> Iterator[Entry]:
    """By default for every row."""
    teller = _Teller(result)
    chosen = teller.owners if rows is None else teller.owners.iloc[list(rows)]
    return map(teller.entry, chosen.index, records(chosen))


class _Teller:
    def __init__(self, result: Findings) -> None:
        self._result, self._assets, self._why = result, Assets(result), Reasons(result)
        self._facts, self._levels, self.owners = self._why.facts, self._why.levels, self._why.owners

    def entry(self, row: int, owner: Row) -> Entry:
        facts = {"On record": self._assets.on_record(row), "Why": self._why.of(row, owner)}
        if self._result.kind == "run":
            facts["In this simulation"] = self._truth(row, owner)
            facts["Its picks"] = self._picks(self._why.picks.get(row, []), owner.get("scale", 1))
            facts["Protection"] = self._protection(row, owner)
        elif one := self._violations.get(row):
            other = self._why.contract(one["preferred_resources"], one["preferred_level"])
            facts["Incentives"] = [f"It would gain {number(one['gain'])} by taking {other}."]
        got = "no resources"
        if owner["level"] is not None:
            got = self._why.contract(owner["resources"], owner["level"])
            if self._facts.get("plan") == "assignment":  # whose level is the drawn one
                got = number(owner["resources"])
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

    @cached_property
    def _menus(self) -> dict[tuple[int, int], float]:
        return {(one["round"], one["level"]): one["resources"] for one in self._facts["menus"]}

    def _truth(self, row: int, owner: Row) -> list[str]:
        own = [owner[f"true_{axis}"] for axis in AXES]
        claim = [self._beside[row][f"claimed_{axis}"] for axis in AXES]
        sentences = [
            *self._assets.truth(row, *own),
            f"Its owner's behaviour is {owner['behaviour']}.",
        ]
        if claim[0] and claim != own:
            sentences.append(f"It claimed {self._levels.in_words(*claim)}.")
        if row in self._inspected:
            sentences.append(
                f"It was inspected, and {'' if self._inspected[row] else 'not '}caught."
            )
        return sentences

    def _picks(self, picks: list[Row], scale: float) -> list[str]:
        if picks and picks[-1].get("visit"):
            return self._visit(picks[-1])
        if not (picks and self._menus):
            return []
        sentences = ["picks.csv has the earlier rounds."] * (picks[0]["round"] > 1)
        for text, same in groupby(picks, lambda pick: self._answer(pick, scale)):
            first, *later = (pick["round"] for pick in same)
            when = f"Rounds {first} to {later[-1]}" if later else f"Round {first}"
            sentences.append(f"{when}: {text}.")
        return sentences

    def _answer(self, pick: Row, scale: float) -> str:
        def contract(level: int) -> str:
            return self._why.contract(self._menus[pick["round"], level] * scale, level)

        if (pick["round"], pick["meant"]) not in self._menus:
            return str(pick["answer"])
        offer = f"offered {contract(pick['meant'])}"
        if self._facts["history"][pick["round"] - 1]["deadline"]:
            offer += " and nothing else, since this was the deadline"
        if pick["pick"] in (None, pick["meant"]):
            return f"{offer}; {pick['answer']}"
        text = f"{offer}; picked {contract(pick['pick'])} instead"
        if pick["answer"] == "refused":
            return f"{text}, which counts as refusing"
        return text + ", which the center had thought impossible" * bool(pick["surprise"])

    def _visit(self, pick: Row) -> list[str]:
        levels = range(1, len(self._facts["parameters"]["minimums"]) + 1)
        menu = [
            self._why.contract(amount, level)
            for level in levels
            if (amount := pick.get(f"offer{level}")) is not None
        ]
        answer = f"picked {self._levels.level(pick['pick'])}" if pick["pick"] else "refused"
        return [f"It was offered {listed(menu)}.", f"It {answer}."] if menu else []

    def _protection(self, row: int, owner: Row) -> list[str]:
        minimum = self._facts["parameters"]["minimums"][owner["true_vulnerability"] - 1]
        whose = "drawn" if self._assets.is_drawn["vulnerability"][row] else "true"
        sentences = [
            f"{'Protected' if owner['protected'] else 'Not protected'}: its {whose} level needs",
            f"{number(minimum * owner.get('scale', 1))}.",
            f"Its risk is {number(owner['risk'])}.",
        ]
        if self._facts["mechanism"] != "equal":
            equal = self._beside[row]
            enough = "enough" if equal["protected"] else "too little"
            sentences.append(
                f"Equal allocation would give it {number(equal['resources'])}, which is {enough}."
            )
        return sentences
