"""What does false criticality cost a center that believes claims? Prints a CSV."""

from itertools import product

import pandas as pd
from study import SYNTHETIC, compared, labelled, print_csv

import cipsim

REPLICATES = 100
RISKS = {"mild": [1, 1.1, 1.2, 1.3], "steep": [1, 3, 10, 30]}  # of the criticality levels
LIARS = (0, 0.25, 0.5, 1)


@cipsim.register
class MostCritical(cipsim.Behaviour):
    """Claims its true vulnerability and the highest criticality, and picks truthfully."""

    name = "most_critical"
    stateless = answers_by_type = True

    def request(self, owner):
        return owner.true_type.vulnerability, owner.parameters.levels[1]


def study(risks, liars):
    settings = {"criticality.risks": RISKS[risks], "behaviours.most_critical": liars}
    table = compared(SYNTHETIC, settings, ["spot_check", "ranked"], REPLICATES)
    return labelled(table, risks=risks, liars=liars)


if __name__ == "__main__":
    print_csv(pd.concat(study(*point) for point in product(RISKS, LIARS)))
