"""Validated, frozen inputs: scenario files, rosters and drawn populations."""
