"""What owners and protection are like: once as the center assumes, and once as is true."""

from typing import Any, NamedTuple

from cipsim.theory.protection import Protection


class World(NamedTuple):
    """The defaults are the paper's."""

    beta: float  # the median of the owners' β_i
    beta_spread: float = 0.0  # σ, the standard deviation of log β_i
    curvature: float = 1.0  # γ
    protection: Protection = Protection()

    def to_dict(self) -> dict[str, Any]:
        return self._asdict() | {"protection": self.protection._asdict()}
