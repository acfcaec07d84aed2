"""Block Lanczos with full reorthogonalisation, for the largest eigenvalues of an operator T.

T is symmetric in the inner product of a positive definite matrix K. The recurrence

    V_{j+1} R_j = T V_j − V_j (V_jᵀ K T V_j) − V_{j−1} (V_{j−1}ᵀ K T V_j)

builds a K-orthonormal basis V block by block. An eigenpair (θ, y) of Vᵀ K T V gives the Ritz vector
V y, whose residual has the norm of R_j times the last block of y. A block of b columns finds up to
b copies of a multiple eigenvalue.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from platecheck.arrays import Floats

Apply = Callable[[Floats], Floats]
"""The product of a matrix with a block (dof, column)."""

_NEXT_TOLERANCE = 1e-2
"""The relative residual for the first pair beyond the wanted ones, which only locates the gap."""
_MOST_PASSES = 4


class _Orthonormalised(NamedTuple):
    """The parts of block = basis · H + Q R, with Q orthonormal and orthogonal to the basis."""

    vectors: Floats
    """Q (dof, column) lacks the directions that have cancelled to round-off."""
    weighted: Floats
    """This is K Q."""
    in_basis: Floats
    """This is H."""
    in_vectors: Floats
    """This is R."""


def ritz_vectors(
    operator: Apply,
    metric: Apply,
    start: Floats,
    known: Floats,
    wanted: int,
    tolerance: float,
    most_vectors: int,
    kept: int,
) -> Floats:
    """Return Ritz vectors (dof, column) for the largest eigenvalues of T, in falling order.

    Parameters
    ----------
    operator
        The product with T.
    metric
        The product with K.
    start
        The first block (dof, column).
    known
        K-orthonormal eigenvectors (dof, column), to which the result is orthogonal.
    wanted
        The number of pairs that should converge.
    tolerance
        The iteration stops when the wanted pairs have this relative residual, and the next pair
        is roughly known.
    most_vectors
        It also stops when the basis has this many vectors.
    kept
        At most this many Ritz vectors are returned.
    """
    first = known.shape[1]
    basis = np.empty((len(start), first + most_vectors + start.shape[1]), order="F")
    basis[:, :first] = known
    projected = np.zeros((basis.shape[1], basis.shape[1]))  # the upper triangle of Vᵀ K T V
    tolerances = np.r_[np.full(wanted, tolerance), _NEXT_TOLERANCE]

    block = _orthonormalise(start, known, metric)
    previous_weighted = block.weighted[:, :0]
    coefficients = np.zeros((0, 0))
    end = first
    while block.vectors.shape[1] and end < first + most_vectors:
        begin = end
        end += block.vectors.shape[1]
        basis[:, begin:end] = block.vectors

        # The recurrence takes off all but round-off, so one pass over the whole basis will do.
        image = operator(block.vectors)
        last_two = slice(begin - previous_weighted.shape[1], end)
        shares = np.vstack([previous_weighted.T @ image, block.weighted.T @ image])
        projected[last_two, begin:end] = shares
        previous_weighted = block.weighted
        block = _orthonormalise(image - basis[:, last_two] @ shares, basis[:, :end], metric)
        projected[:end, begin:end] += block.in_basis

        if end - first > wanted or not block.vectors.shape[1]:
            values, coefficients = np.linalg.eigh(projected[first:end, first:end], "U")
            coefficients = coefficients[:, ::-1]
            leading = values[::-1][: wanted + 1]
            residuals = np.linalg.norm(block.in_vectors @ coefficients[begin - first :], axis=0)
            if (residuals[: len(leading)] <= tolerances[: len(leading)] * leading).all():
                break
    return basis[:, first:end] @ coefficients[:, :kept]


def _orthonormalise(block: Floats, basis: Floats, metric: Apply) -> _Orthonormalised:
    """Make a block K-orthogonal to the basis, and K-orthonormal in itself.

    Each pass subtracts the basis's share, and then normalises with the eigenvectors of the block's
    Gram matrix. Cancellation spoils the orthogonality, so passes repeat until one changes little.
    """
    in_basis = np.zeros((basis.shape[1], block.shape[1]))
    in_vectors = np.eye(block.shape[1])
    weighted = metric(block)
    for _ in range(_MOST_PASSES):
        lengths = np.sqrt(np.abs(np.einsum("dc,dc->c", block, weighted))) + 1e-300
        shares = basis.T @ weighted
        block = block - basis @ shares
        in_basis += shares @ in_vectors
        weighted = metric(block)

        squares, directions = np.linalg.eigh(block.T @ weighted / lengths / lengths[:, None])
        is_above_round_off = squares > max(1e-14 * squares.max(initial=0), 1e-26)
        singular_values = np.sqrt(squares[is_above_round_off])
        directions = directions[:, is_above_round_off]
        to_orthonormal = directions / singular_values / lengths[:, None]
        block = block @ to_orthonormal
        weighted = weighted @ to_orthonormal
        in_vectors = (directions * singular_values).T * lengths @ in_vectors
        if (singular_values > 0.1).all() and (np.abs(shares) <= 1e-3 * lengths).all():
            break
    return _Orthonormalised(block, weighted, in_basis, in_vectors)
