"""Strategic owners: best responses to each other, or learning over repeated negotiations."""

from cipsim.studies.play.rules import play

__all__ = ["play"]
