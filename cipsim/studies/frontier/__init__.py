"""How much protection is possible, and how far each mechanism falls short of it."""

from cipsim.studies.frontier.study import frontier

__all__ = ["frontier"]
