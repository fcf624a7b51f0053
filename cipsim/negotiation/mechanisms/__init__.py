"""The ways in which a control center can share its budget."""
