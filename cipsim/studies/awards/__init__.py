"""Awards from real applications: the form, a round's decision, and its letters."""
