"""Numbers and names in words, for the terminal and for pages alike."""

import unicodedata
from collections.abc import Callable, Mapping
from math import floor, log10
from typing import Any

MISSING = "–"
MEASURES_EXPLAINED = (
    "The center's utility is what the control center gains from the contracts. It rises when "
    "resources are heaped on a few, so read it with coverage: the share of all risk that they "
    "remove. An asset counts as protected if it gets at least the minimum of its true level."
)
TYPES_EXPLAINED = "A type is a pair of levels: (vulnerability, criticality)."

# Controls, line separators and the marks that reverse the direction of text.
_DIRECTION_MARKS = frozenset("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")
_UNPRINTABLE = ("Cc", "Cs", "Zl", "Zp")


def printable(text: object) -> str:
    """Text with the characters that would steer a display spelt out, such as \\x1b."""
    text = str(text)
    if text.isprintable():
        return text
    return "".join(
        char.encode("unicode_escape").decode()
        if char in _DIRECTION_MARKS or unicodedata.category(char) in _UNPRINTABLE
        else char
        for char in text
    )


def is_missing(value: Any) -> bool:
    """None, NaN or pandas' NA, told without importing pandas: errors print through this module."""
    return value is None or str(value) in ("nan", "<NA>")


def number(value: Any) -> str:
    """Three to five significant digits, with thousands marked and no trailing zeros."""
    if is_missing(value):
        return MISSING
    if value == 0:
        return "0"
    if not 1e-4 <= abs(value) < 1e15:
        return f"{value:.4g}"
    magnitude = floor(log10(abs(value)))
    decimals = 2 - magnitude if magnitude < 0 else max(0, min(2, 4 - magnitude))
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return value if isinstance(value, str) else number(value)


def capitalised(words: str) -> str:
    return words[:1].upper() + words[1:] if words[:1].isascii() else words  # β must stay β


def in_points(change: Any) -> str:
    """A difference between two shares."""
    return MISSING if is_missing(change) else f"{round(100 * change, 2) + 0.0:.2f} pt"


def against(ratio: float, other: str, low: float | None = None, high: float | None = None) -> str:
    """`12.5% more than equal`, with the ratio's interval if it has one."""
    gain = f"{abs(ratio - 1):.1%} {'more' if ratio > 1 else 'less'} than {other}"
    if abs(ratio - 1) < 0.0005:
        gain = f"{'the same' if ratio == 1 else 'about the same'} as {other}"
    if low is None or high is None or high - low < 1e-9:
        return gain
    return f"{gain} (95% interval {low - 1:+.1%} to {high - 1:+.1%})"


def percent(share: Any) -> str:
    if is_missing(share):
        return MISSING
    # Nearly all is not all: one unprotected dam in thousands must still show.
    return f"{min(share, 0.999) if share < 1 else share:.1%}"


def signed(value: Any) -> str:
    return f"+{number(value)}" if value > 0 else number(value)


def span(low: Any, high: Any) -> str:
    return f"{number(low)} to {number(high)}"


def three_decimals(value: float) -> str:
    return f"{value:,.3f}"


def estimate(row: Mapping[str, Any], name: str, style: Callable[[Any], str] = number) -> str:
    """`1,200 ± 35`, from a row with the columns `name`_mean and `name`_high."""
    mean, high = row[f"{name}_mean"], row[f"{name}_high"]
    if is_missing(mean):
        return number(mean)
    if is_missing(high):
        return style(mean)
    half_width = high - mean if high - mean > 1e-6 * abs(mean) else 0  # not rounding noise
    if style is number and half_width:  # digits below the interval's second would be noise
        decimals = 1 - floor(log10(half_width))
        if 0 <= decimals <= 4 and abs(mean) < 1e15:
            return f"{mean:,.{decimals}f} ± {half_width:,.{decimals}f}"
        if decimals < 0:
            mean, half_width = round(mean), round(half_width)
    return f"{style(mean)} ± {style(half_width)}"
