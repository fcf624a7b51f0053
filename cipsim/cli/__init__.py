"""The commands: arguments in, views out. Heavy imports stay inside each command."""
