"""The center's joint beliefs, as an (N, M·K) array, and how picks change them."""

import numpy as np

from cipsim.arrays import Bools, Floats, Ints

_TIE = 1e-12


def joint(p: Floats, q: Floats) -> Floats:
    products: Floats = np.einsum("nj,nk->njk", p, q)
    return products.reshape(len(p), -1)


def marginals(beliefs: Floats, levels: tuple[int, int]) -> tuple[Floats, Floats]:
    cube = beliefs.reshape(-1, *levels)
    return cube.sum(axis=2), cube.sum(axis=1)


def expectation(beliefs: Floats, values: Floats) -> Floats:
    # Not a matrix product, whose last digit depends on the row's place and the BLAS threads.
    expected: Floats = np.einsum("nt,t->n", beliefs, values)
    return expected


def design_types(beliefs: Floats) -> Ints:
    """The most probable type of each row; ties go to the lowest."""
    # Down the columns, since NumPy is slow to reduce short rows.
    by_type = np.ascontiguousarray(beliefs.T)
    likeliest: Ints = (by_type >= by_type.max(axis=0, initial=0) - _TIE).argmax(axis=0)
    return likeliest


def restrict(beliefs: Floats, explains: Bools | Floats, q: Floats) -> tuple[Floats, Bools]:
    """Weigh each row's types by how well they explain its pick. Also returns the surprises.

    A row left without mass starts again from its declared q, or else from a uniform belief.
    """
    restricted = beliefs * explains
    mass = np.einsum("nt->n", restricted)
    surprised = mass == 0
    if np.count_nonzero(surprised):
        possible = explains[surprised]
        fresh = np.tile(q[surprised], beliefs.shape[1] // q.shape[1]) * possible
        fresh = np.where(fresh.any(axis=1, keepdims=True), fresh, possible)
        restricted[surprised] = fresh
        mass[surprised] = fresh.sum(axis=1)
    restricted /= mass[:, None]
    return restricted, surprised
