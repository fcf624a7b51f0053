"""Who gains by which lie, found by replaying the whole mechanism on the same draws."""

from cipsim.studies.audit.auditor import audit

__all__ = ["audit"]
