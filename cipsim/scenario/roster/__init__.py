"""Rosters: inventories with one row for each asset.

`reading` turns a file into a `RosterTable` of cells, once. `interpret` turns that table into an
`Inventory`, as often as a sweep changes the labels or cuts.
"""
