"""The owner's side of a reason: what it was offered, at what price, and what that was worth."""

from collections.abc import Iterator

from cipsim.findings import Findings
from cipsim.plural import listed
from cipsim.theory.preferences import ContractTerms, Menu, Preferences
from cipsim.views.assets import Assets
from cipsim.views.blocks import Row
from cipsim.views.sources import Levels, inputs_of
from cipsim.views.wording import number, percent

_MOST_LISTED = 4  # contracts


def contract(resources: float, payment: float) -> str:
    """Never by its level, which would read as a new rating of the asset."""
    price = f"for a payment of {number(payment)}" if payment else "free of charge"
    return f"{number(resources)} {price}"


class OwnersSide:
    """For a run. `owner` is a row of `infrastructures`, and `pick` one of `picks`."""

    def __init__(self, result: Findings, facts: Row) -> None:
        inputs = inputs_of(result)
        assert inputs
        self._facts, self._parameters, self._truth = facts, inputs.parameters, inputs.truth
        self._levels, self._is_drawn = Levels(result), Assets(result).is_drawn["vulnerability"]
        self._shared: dict[int, dict[int, ContractTerms]] = {}
        for one in facts["menus"]:
            terms = ContractTerms(one["resources"], one["reward"])
            self._shared.setdefault(one["round"], {})[one["level"]] = terms

    def menu(self, owner: Row, pick: Row) -> Menu:
        """What it was shown, for each unit of its scale."""
        if pick.get("visit"):
            scale = owner.get("scale", 1)
            return {
                level: ContractTerms(amount / scale, pick[f"payment{level}"] / scale)
                for level in range(1, self._parameters.levels[0] + 1)
                if (amount := pick.get(f"offer{level}")) is not None
            }
        menu, meant = self._shared.get(pick["round"], {}), pick["meant"]
        if meant not in menu:
            return {}
        is_deadline = self._facts["history"][pick["round"] - 1]["deadline"]
        return {meant: menu[meant]} if is_deadline else menu

    def choice(self, row: int, owner: Row, pick: Row) -> list[str]:
        """Its offer and its answer, if it has had both."""
        if not (menu := self.menu(owner, pick)) or pick["answer"] == "waiting":
            return []
        preferences = Preferences(self._parameters, owner["true_beta"], self._truth.curvature)
        choice = _Choice(owner, menu, preferences)
        if pick["pick"] is None:
            return [choice.offered(), *self._refusal(row, choice)]
        return [choice.offered(), *choice.taking(pick["pick"])]

    def shortfall(self, row: int, owner: Row) -> list[str]:
        """What its resources achieve, where that is not simply all."""
        if not owner["resources"] or owner["protection"] == 1:
            return []
        need = self._parameters.minimums[owner["true_vulnerability"] - 1] * owner.get("scale", 1)
        start = f"{self._its_level(row, owner)}, which needs {number(need)}, so"
        if self._truth.protection.curve == "step":
            return [f"{start} {number(owner['resources'])} does not protect it."]
        removed = percent(owner["protection"])
        return [f"{start} {number(owner['resources'])} removes {removed} of its risk."]

    def _refusal(self, row: int, choice: "_Choice") -> Iterator[str]:
        owner, is_single = choice.owner, len(choice.menu) == 1
        best = max(map(choice.gain, choice.menu))
        if choice.best is not None:
            yield (
                f"Its owner would have gained {number(max(best, 0))} by signing, but declined: "
                f"its behaviour is {owner['behaviour']}."
            )
            return
        loss = f"would have lost {'' if is_single else 'at least '}{number(-best)}, and declined."
        if least := choice.least_level_that_signs():
            or_more = "" if least == self._parameters.levels[0] else " or higher"
            yield (
                f"For this owner {'that pays' if is_single else 'these pay'} only at "
                f"vulnerability {self._levels.name(least)}{or_more}."
            )
            yield f"{self._its_level(row, owner)}, so its owner {loss}"
        else:
            yield f"That is more than the resources are worth to its owner, who {loss}"

    def _its_level(self, row: int, owner: Row) -> str:
        start = "In this draw its" if self._is_drawn[row] else "Its"
        return f"{start} vulnerability is {self._levels.name(owner['true_vulnerability'])}"


class _Choice:
    """One owner before one menu."""

    def __init__(self, owner: Row, menu: Menu, preferences: Preferences) -> None:
        self.owner, self.menu, self._preferences = owner, menu, preferences
        self._type = owner["true_vulnerability"], owner["true_criticality"]
        self._scale: float = owner.get("scale", 1)
        self.best = preferences.best_level(self._type, menu)

    def gain(self, level: int) -> float:
        terms = self.menu[level]
        utility = self._preferences.utility(self._type, terms)
        is_rounding = abs(utility) < 1e-9 * self._preferences.benefit(self._type, terms.amount)
        return 0.0 if is_rounding else utility * self._scale

    def least_level_that_signs(self) -> int | None:
        own, criticality = self._type
        higher = range(own + 1, self._preferences.parameters.levels[0] + 1)
        signs = (j for j in higher if self._preferences.best_level((j, criticality), self.menu))
        return next(signs, None)

    def offered(self) -> str:
        contracts = [self._in_words(level) for level in self.menu]
        if len(contracts) == 1:
            return f"It was offered one contract: {contracts[0]}."
        return f"It could choose among {listed(contracts, _MOST_LISTED)}."

    def taking(self, level: int) -> Iterator[str]:
        took = "Its owner took " + ("it" if len(self.menu) == 1 else self._amount(level))
        gain = self.gain(level)
        if self._is_as_good_as_any(level):
            yield f"{took}, and {_effect(gain, 'gains', 'loses')}."
            other = self._best_that_meets_need()
            if other and not self._meets_need(level):
                effect = _effect(self.gain(other), "gained", "lost")
                yield f"By taking {self._amount(other)} it would have {effect}."
            return
        better = "by declining it would have lost nothing"
        if self.best:
            most = number(self.gain(self.best))
            better = f"{self._amount(self.best)} would have gained it {most}"
        yield (
            f"{took}, and {_effect(gain, 'gains', 'loses')}, though {better}: "
            f"its behaviour is {self.owner['behaviour']}."
        )

    def _is_as_good_as_any(self, level: int) -> bool:
        best = self.gain(self.best) if self.best else 0.0
        return self.gain(level) >= best - 1e-6 * abs(best)

    def _meets_need(self, level: int) -> bool:
        need: float = self._preferences.parameters.minimums[self._type[0] - 1]
        return self.menu[level].amount >= need * (1 - 1e-9)

    def _best_that_meets_need(self) -> int | None:
        return max(filter(self._meets_need, self.menu), key=self.gain, default=None)

    def _amount(self, level: int) -> str:
        return number(self.menu[level].amount * self._scale)

    def _in_words(self, level: int) -> str:
        amount, payment = self.menu[level]
        return contract(amount * self._scale, payment * self._scale)


def _effect(utility: float, gains: str, loses: str) -> str:
    return f"{loses} {number(-utility)}" if utility < 0 else f"{gains} {number(utility)}"
