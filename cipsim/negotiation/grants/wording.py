"""Money and shares as a letter would give them."""

from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal


def money(amount: float) -> str:
    """In whole units, unless it is so small that the rest matters."""
    return f"{amount:,.0f}" if amount >= 1000 else f"{round(amount, 6):.4g}"


def share(fraction: float) -> str:
    """To a hundredth of a percent, as in `35%` and `52.31%`."""
    return f"{round(100 * fraction, 2):g}%"


def share_at_most(fraction: float) -> str:
    """Rounded down, so that it does not seem to reach a share that it falls short of."""
    return _rounded(fraction, ROUND_FLOOR)


def share_at_least(fraction: float) -> str:
    return _rounded(fraction, ROUND_CEILING)


def _rounded(fraction: float, direction: str) -> str:
    return share(float(Decimal(f"{min(fraction, 1):.10f}").quantize(Decimal("0.0001"), direction)))
