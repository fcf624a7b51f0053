"""Simulate how a control center shares a protection budget among critical infrastructures.

__init__.pyi lists the public API; every other module is internal. Names load on first use, so that
importing cipsim, and `cipsim --help`, stay quick.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
