"""Sweeps. An `experiment` names its `points`, and a `design` has checked each of them.

Workers do the `runs` in any order. The `journal` keeps each under a hash of all that decides it,
not under a number, and `tables` reads them back in order. So the files depend neither on the
workers, nor on interruptions, nor on whether the `folder` began with a smaller experiment.
"""
