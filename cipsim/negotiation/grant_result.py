"""The result of one negotiation under `[grant]`, in a grant programme's terms."""

from collections.abc import Iterator
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from cipsim.findings import Findings
from cipsim.negotiation import tables
from cipsim.negotiation.grants import reasons
from cipsim.negotiation.grants.wording import money, share_at_most
from cipsim.negotiation.measures import describe_measures
from cipsim.negotiation.mechanisms.grants import GrantEqual, GrantRanked
from cipsim.negotiation.mechanisms.interface import Mechanism
from cipsim.negotiation.plans.grant_offers import OfferRound
from cipsim.negotiation.result import Result

_OFFERS = {"row": "int64", "cost": "float64", "grant": "float64", "accepted": "bool"}


class GrantResult(Result):
    table_names = ("infrastructures", "offers", "beliefs", "steps", "inspection_log")  # type: ignore[assignment]

    @cached_property
    def infrastructures(self) -> pd.DataFrame:  # type: ignore[override]
        table = pd.DataFrame(tables.infrastructure_columns(self))
        return table.assign(reason=pd.Series(list(self._reasons(table)), dtype="str"))

    @cached_property
    def offers(self) -> pd.DataFrame:
        """Those of a built-in mechanism, in the order in which they were made."""
        made = [offer for one in self._offer_rounds for offer in one.offers]
        table, names = tables.typed(made, _OFFERS), self.population.names
        table.insert(1, "name", pd.Series([names[offer.row] for offer in made], dtype="str"))
        return table

    @cached_property
    def beliefs(self) -> pd.DataFrame:  # type: ignore[override]
        """A grant programme has no order of exclusion."""
        return tables.beliefs(self).drop(columns=["priority", "priority_tier"])

    @cached_property
    def equal(self) -> Result:
        return self._beside(GrantEqual)

    @cached_property
    def ranked(self) -> Result:
        return self._beside(GrantRanked)

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.own_warnings

    def table_parts(self, name: str) -> Iterator[pd.DataFrame]:
        return Findings.table_parts(self, name)

    def facts(self) -> dict[str, Any]:
        required, names = self.population.required, self.population.names
        return self._document(
            **self.headline(),
            rate=self.explanation.rate,
            equal=self.equal.measures(),
            ranked=self.ranked.measures(),
            **tables.scenario_facts(self.scenario),
            measure_info=describe_measures(self._measures),
            **self.mechanism_info(),
            **self._attack_facts(),
            tied=int(np.count_nonzero(self.tied_with)),
            required=int(required.sum()),
            required_protected=int((required & self.outcome.protected).sum()),
            unserved_required=list(compress(names, required & self.is_left_out)),
            required_budget=self.required_budget,
            warnings=list(self.warnings),
        )

    @property
    def ratio_to_equal(self) -> None:
        return None

    @property
    def _offer_rounds(self) -> list[OfferRound]:
        return [one for one in self.rounds_done if isinstance(one, OfferRound)]

    def _beside(self, mechanism: type[Mechanism]) -> Result:
        return self if self.mechanism_class is mechanism else self._again(mechanism, self.budget)

    def _reasons(self, table: pd.DataFrame) -> Iterator[str]:
        explain, ties = self.explanation.reasons, tables.scenario_facts(self.scenario)["ties"]
        causes = explain() if explain and self.is_decided else [""] * len(table)
        last_offers = {offer.row: offer for one in self._offer_rounds for offer in one.offers}
        columns = ["status", "cost", "resources", "grant", "bid", "true_bid", "tied_with"]
        for row, asset in enumerate(table[columns].itertuples(index=False, name=None)):
            status, cost, work, grant, bid, true_bid, tied_with = asset
            if status == "absent":
                yield "Its owner did not apply."
                continue
            sentences = [f"The project costs {money(cost)}."]
            if not np.isnan(bid):
                sentences.append(f"Its owner offered to pay up to {share_at_most(bid)} of that.")
            if work:
                sentences.append(reasons.offered("granted", cost, work, grant))
            elif row in last_offers:
                sentences.append(reasons.offered("offered", cost, *last_offers[row][1:3]))
                would_pay = f"Its owner would pay at most {share_at_most(true_bid)}"
                is_too_dear = true_bid < 1 - last_offers[row].grant / last_offers[row].work
                sentences.append(f"{would_pay}, and declined." if is_too_dear else _DECLINED)
            else:
                sentences.append(_WITHOUT_GRANT[status])
            sentences.append(causes[row])
            if tied_with:
                sentences.append(reasons.tied(tied_with, ties, bool(work) or status == "refused"))
            yield " ".join(filter(None, sentences))


_DECLINED = "Its owner declined."
_WITHOUT_GRANT = {
    "refused": _DECLINED,
    "caught": "An inspection found its owner's claim false, so it gets no grant.",
    "waiting": "Nothing is decided yet.",
    **dict.fromkeys(("excluded", "signed", "offered"), "It gets no grant."),
}
