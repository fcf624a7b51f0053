"""What an owner sees when its claim is to select a lottery."""

from collections.abc import Sequence
from copy import copy

from cipsim.theory.parameters import Inspection, OwnerType, Parameters
from cipsim.theory.preferences import ContractTerms, Preferences

# For each claim, by its flat index, the outcomes: a chance, a level (0 for no contract), an amount
# for each unit of scale, and whether the claim is inspected first.
GivenTable = Sequence[Sequence[tuple[float, int, float, bool]]]

_TIE = 1e-6  # of the top minimum's benefit; tables come from a solver, which is no more exact


class Lotteries:
    """A table of lotteries. It judges them as the paper's owners would, until `seen_by` another."""

    def __init__(
        self, parameters: Parameters, table: GivenTable, inspection: Inspection | None
    ) -> None:
        self.parameters, self.table, self._inspection = parameters, table, inspection
        self.preferences = Preferences.as_in_paper(parameters)
        self._best: dict[tuple[int, int], OwnerType] = {}

    def seen_by(self, preferences: Preferences) -> "Lotteries":
        if preferences == self.preferences:
            return self
        seen = copy(self)
        seen.preferences, seen._best = preferences, {}
        return seen

    def utility(self, owner_type: tuple[int, int], claim: tuple[int, int]) -> float:
        """On average, for each unit of scale. The owner refuses a contract that would hurt it."""
        expected = 0.0
        for chance, level, amount, is_inspected in self.table[self.parameters.index_of[claim]]:
            terms = ContractTerms(amount, self.parameters.payment(level, amount))
            gain = max(self.preferences.utility(owner_type, terms), 0.0) if level else 0.0
            if is_inspected and self._inspection and claim != owner_type:
                gain -= self._inspection.detection * (gain + self._inspection.fine)
            expected += chance * gain
        return expected

    def best_for(self, owner_type: tuple[int, int]) -> OwnerType:
        """The claim that this owner, if it were of this type, would make. Ties go to the truth."""
        if owner_type not in self._best:
            own = OwnerType(*owner_type)
            utilities = {claim: self.utility(own, claim) for claim in self.parameters.types}
            utilities[own] += _TIE * self.preferences.benefit(own, self.parameters.minimums[-1])
            self._best[own] = max(utilities, key=utilities.__getitem__)
        return self._best[owner_type]
