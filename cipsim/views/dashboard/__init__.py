"""The live page. Its HTTP routes are internal.

The server keeps no session: a page sends all its choices with every request, and the negotiation
is replayed from them. So tabs cannot disturb each other, and a refused choice changes nothing.
"""
