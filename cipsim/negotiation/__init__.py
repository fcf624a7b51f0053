"""The Mesa model, its agents, mechanisms and behaviours, and the result of one run."""
