"""Sweeps: an `experiment` gives `points`, a `plan` checks them, and `running` does the rest.

Runs are numbered by point, then replicate, then mechanism. Workers do `chunks` of them in any
order, the `journal` keeps what is done, and `tables` reads it back in order, so the files do not
depend on the workers or on interruptions.
"""
