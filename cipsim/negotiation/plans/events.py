"""The lines of a transcript, in blocks."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from cipsim.arrays import Ints

CENTER_ROW = -1


class Events(NamedTuple):
    """Events of one step; each field is an array or one value for all."""

    rows: Ints
    event: Any
    level: Any = 0
    resources: Any = np.nan


def joined(blocks: Sequence[Events]) -> Events:
    """One block, with an array in each field."""

    def column(field: str, dtype: type) -> Any:
        pieces: list[Any] = [
            np.broadcast_to(np.asarray(getattr(block, field), dtype), block.rows.shape)
            for block in blocks
        ]
        return np.concatenate([np.zeros(0, dtype), *pieces])

    return Events(
        rows=column("rows", np.int64),
        event=column("event", object),
        level=column("level", np.int64),
        resources=column("resources", float),
    )
