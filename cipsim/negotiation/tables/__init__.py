"""A result as DataFrames. docs/reference/results.md describes every column."""
