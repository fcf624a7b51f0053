"""What the center believes about the owners' β, after some bids.

A truthful bid is a/β_i, so an application implies u = log(a/bid) = log β_i. The u are normal, with
mean log β and standard deviation σ. The prior is normal in log β, for each σ on a grid, so the
posterior is a mixture of normals in closed form.

A bid far from the others is a *stray*. It moves neither β nor σ, and the center expects as many
like it as it has seen. So a few absurd bids cannot spoil the prices. If most bids are false, the
center learns a false β from them, since nothing else tells it β.
"""

from typing import NamedTuple

import numpy as np

from cipsim.arrays import Floats

_NO_SPREAD = 1e-6  # stands for σ = 0
_SPREADS = np.append(_NO_SPREAD, np.geomspace(0.005, 3, 64))
_NEGLIGIBLE = 1e-4  # of the likeliest σ's chance
_CREDIBLE = np.log(1e6)  # a bid further from the prior is as good as 0, or as infinite
_STRAY = 7.5  # median deviations from the median: 5σ, and more while bids are few


class BetaPrior(NamedTuple):
    beta: float
    spread: float
    doubt: float  # the standard deviation of log β; 0 also trusts the spread


class BetaBelief(NamedTuple):
    """A mixture, with an entry for each σ that is still likely."""

    weights: Floats
    spreads: Floats
    means: Floats  # of log β
    variances: Floats
    strays: Floats  # their u, rising
    bids: int  # how many it rests on, with the strays

    @property
    def log_beta(self) -> float:
        return float(self.weights @ self.means)

    @property
    def doubt(self) -> float:
        """The standard deviation of log β."""
        return float(np.sqrt(self.weights @ (self.variances + (self.means - self.log_beta) ** 2)))

    @property
    def spread(self) -> float:
        """The expected σ."""
        return float(self.weights @ np.where(self.spreads > _NO_SPREAD, self.spreads, 0))

    def settled(self) -> "BetaBelief":
        """What it may become after many more bids: sure of its likeliest σ, and of β."""
        likeliest = [int(self.weights.argmax())]
        spreads, means = self.spreads[likeliest], self.means[likeliest]
        return self._replace(
            weights=np.ones(1), spreads=spreads, means=means, variances=np.zeros(1)
        )

    def without_strays(self) -> "BetaBelief":
        """The belief about an owner who bids truthfully."""
        return self._replace(strays=self.strays[:0])

    def chance_at_most(self, log_betas: Floats) -> Floats:
        """That the next owner's log β_i is at most each of these."""
        from scipy.special import ndtr  # slow to import

        deviations = np.sqrt(self.variances + self.spreads**2)
        usual = (ndtr((log_betas[..., None] - self.means) / deviations) * self.weights).sum(axis=-1)
        strays = self.strays.searchsorted(log_betas, side="right")
        chances: Floats = (usual * (self.bids + 1 - len(self.strays)) + strays) / (self.bids + 1)
        return chances


def implied_log_betas(values: Floats, bids: Floats) -> Floats:
    """u, from each claimed type's a and the bid."""
    with np.errstate(divide="ignore"):
        return np.log(values) - np.log(bids)


def believe(prior: BetaPrior, implied: Floats) -> BetaBelief:
    """The belief after bids that imply these u."""
    center, assumed = np.log(prior.beta), max(prior.spread, _NO_SPREAD)
    if not prior.doubt:
        return BetaBelief(
            weights=np.ones(1),
            spreads=np.array([assumed]),
            means=np.array([center]),
            variances=np.zeros(1),
            strays=np.zeros(0),
            bids=len(implied),
        )
    usual, strays = _without_strays(implied - center)
    # Half of the prior is on the assumed σ.
    spreads = np.append(assumed, _SPREADS)
    log_weights = np.append(np.log(len(_SPREADS)), np.zeros(len(_SPREADS)))
    means, variances = np.zeros(len(spreads)), np.full(len(spreads), prior.doubt**2)
    if count := len(usual):
        mean = usual.mean()
        noise = spreads**2 / count  # the variance of that mean
        log_weights -= (count - 1) * np.log(spreads) + usual.var() / noise / 2
        log_weights -= (np.log(variances + noise) + mean**2 / (variances + noise)) / 2
        trust = variances / (variances + noise)
        means, variances = trust * mean, trust * noise
    weights = np.exp(log_weights - log_weights.max())
    kept = weights > _NEGLIGIBLE
    return BetaBelief(
        weights=weights[kept] / weights[kept].sum(),
        spreads=spreads[kept],
        means=center + means[kept],
        variances=variances[kept],
        strays=center + np.sort(strays),
        bids=len(implied),
    )


def _without_strays(gaps: Floats) -> tuple[Floats, Floats]:
    """The usual ones and the strays, of these distances from the prior's log β."""
    is_usual = np.abs(gaps) <= _CREDIBLE
    gaps = np.where(is_usual, gaps, np.copysign(np.inf, gaps))
    if (count := np.count_nonzero(is_usual)) > 2:
        distances = np.abs(gaps - _middle(gaps[is_usual]))
        typical = max(_middle(distances[is_usual]), _NO_SPREAD)
        is_usual = distances <= _STRAY * (1 + 10 / count) * typical
    return gaps[is_usual], gaps[~is_usual]


def _middle(values: Floats) -> float:
    """The median, or the higher of two."""
    return float(np.partition(values, len(values) // 2)[len(values) // 2])
