"""One document for each kind of result: the module KIND has `document(result)`."""

from dataclasses import replace
from importlib import import_module
from pkgutil import iter_modules

from cipsim.errors import InputError, shown
from cipsim.findings import Findings
from cipsim.views.blocks import Document
from cipsim.views.sources import is_grant
from cipsim.views.worlds import departures

_OF_GRANTS = (
    "run",
    "compare",
    "forecast",
    "frontier",
)  # the kinds that a grant programme tells in its own way


def document_of(result: Findings) -> Document:
    if result.kind not in (module.name for module in iter_modules(__path__)):
        raise InputError(
            f"this cipsim cannot show a result of {shown(result.kind)}. "
            "Upgrade cipsim, or give another folder."
        )
    package = f"{__name__}.grants" if result.kind in _OF_GRANTS and is_grant(result) else __name__
    found: Document = import_module(f"{package}.{result.kind}").document(result)
    if setting := departures(result):  # a finding holds only in its setting
        return replace(found, summary=[setting, *found.summary])
    return found
