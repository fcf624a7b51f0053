"""Simulate how a control center shares a protection budget among critical infrastructures.

__init__.pyi lists the public API; every other module is internal. Names load on first use, so that
importing cipsim, and `cipsim --help`, stay quick.
"""

from typing import Any

import lazy_loader

from cipsim import display

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def _notebook_cell(result: Any) -> str:
    from cipsim.views.pages import notebook_cell

    return notebook_cell(result)


display.renderers["text/html"] = _notebook_cell
