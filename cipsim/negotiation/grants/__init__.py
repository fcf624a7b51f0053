"""A grant programme's projects, the rules that decide its grants, and their reasons."""
