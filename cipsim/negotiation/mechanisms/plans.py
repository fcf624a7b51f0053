"""What a mechanism can put before owners. `rows` are the admitted; the rest are excluded."""

from collections.abc import Callable, Mapping
from math import inf
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cipsim.arrays import Bools, Floats, Ints
from cipsim.errors import InputError, shown


class Plan:
    def __init__(self, rows: ArrayLike) -> None:
        self.rows = _whole_numbers("rows", rows)

    def check(self, still_in: Bools, levels: int) -> None:
        """Raise InputError unless the plan is one that the rules allow."""
        rows = self.rows
        if not len(rows):
            return
        times = None
        if rows.min() >= 0 and rows.max() < len(still_in):
            times = np.bincount(rows, minlength=len(still_in))
        if times is None or (times > still_in).any():
            raise InputError(
                "it admits a row twice, or one that is not among the requests. "
                "Take each row once from requests.rows."
            )


class Assignment(Plan):
    """Resources for each row, or one amount for all. No choice, and the true levels' rates."""

    def __init__(self, rows: ArrayLike, resources: ArrayLike) -> None:
        super().__init__(rows)
        try:
            self.resources: Floats = np.broadcast_to(resources, self.rows.shape).astype(float)
        except (TypeError, ValueError):
            raise InputError(
                f"its resources {shown(resources)} do not match its {len(self.rows):,} rows. "
                "Give one number for each row, or one for all."
            ) from None

    def check(self, still_in: Bools, levels: int) -> None:
        super().check(still_in, levels)
        if not ((self.resources >= 0) & (self.resources < inf)).all():
            raise InputError("it assigns a negative amount, NaN or infinity. Give 0 or more.")


class SharedMenu(Plan):
    """One menu, from level to resources, and the level `meant` for each row.

    With `firm`, an owner who picks another level than its own is out.
    """

    def __init__(
        self, rows: ArrayLike, menu: Mapping[int, float], meant: ArrayLike, firm: bool = False
    ) -> None:
        super().__init__(rows)
        self.menu, self.meant, self.firm = dict(menu), _whole_numbers("meant", meant), firm

    def check(self, still_in: Bools, levels: int) -> None:
        super().check(still_in, levels)
        self.menu = checked_menu(self.menu, levels)
        if len(self.meant) != len(self.rows) or not self.menu.keys() >= {*self.meant.tolist()}:
            raise InputError("its `meant` does not fit. Give one level of the menu for each row.")


class Visits(Plan):
    """One owner at a time, in the order of `rows`, and each pick is final.

    `menu_for(position, remaining)` gives the menu of `rows[position]`, from what is left of the
    budget. An empty menu excludes that owner.
    """

    def __init__(
        self, rows: ArrayLike, menu_for: Callable[[int, float], Mapping[int, float]]
    ) -> None:
        super().__init__(rows)
        self.menu_for = menu_for


def checked_menu(menu: Any, levels: int) -> dict[int, float]:
    """A menu of plain numbers, lowest level first."""
    try:
        plain = {int(level): float(menu[level]) for level in sorted(menu.keys())}
        if all(0 < level <= levels and 0 < plain[level] < inf for level in menu):
            return plain
    except (AttributeError, KeyError, OverflowError, TypeError, ValueError):
        pass
    raise InputError(
        f"its menu {shown(menu)} is not allowed. Map levels from 1 to {levels} to positive amounts."
    )


def _whole_numbers(what: str, values: ArrayLike) -> Ints:
    array = np.asarray(values)
    if array.ndim != 1 or (array.size and array.dtype.kind not in "iu"):
        raise InputError(f"its {what} {shown(values)} are not a list of whole numbers. Give one.")
    return array.astype(np.int64)
