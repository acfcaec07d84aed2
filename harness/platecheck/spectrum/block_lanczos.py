"""Block Lanczos with full reorthogonalisation, in an inner product given by its matrix."""

from collections.abc import Callable

import numpy as np

from platecheck.arrays import Floats

Apply = Callable[[Floats], Floats]
"""On blocks (dof, column)."""

_ROUGH = 1e-2


def ritz_vectors(
    operator: Apply,
    metric: Apply,
    start: Floats,
    known: Floats,
    wanted: int,
    tolerance: float,
    most: int,
    kept: int,
) -> Floats:
    """(dof, up to `kept`): for the largest eigenvalues, orthogonal to the `known` eigenvectors.

    It stops at `most` vectors, or when the `wanted` ones have this relative residual and the next one is in sight.
    """
    first = end = known.shape[1]
    basis = np.empty((len(start), first + most + start.shape[1]), order="F")
    basis[:, :first] = known
    projected = np.zeros((basis.shape[1],) * 2)
    block, weighted, *_ = _orthonormal(start, known, metric)
    before, coefficients = weighted[:, :0], np.zeros((0, 0))
    while block.shape[1] and end < first + most:
        begin, end = end, end + block.shape[1]
        basis[:, begin:end] = block
        # The three-term recurrence takes off all but round-off, so that one pass over the whole basis will do.
        image, recent = operator(block), slice(begin - before.shape[1], end)
        projected[recent, begin:end] = shares = np.vstack([before.T @ image, weighted.T @ image])
        before = weighted
        block, weighted, along, rest = _orthonormal(
            image - basis[:, recent] @ shares, basis[:, :end], metric
        )
        projected[:end, begin:end] += along
        if end - first > wanted or not block.shape[1]:
            values, coefficients = (
                part[..., ::-1] for part in np.linalg.eigh(projected[first:end, first:end], "U")
            )
            residuals = np.linalg.norm(rest @ coefficients[begin - first :], axis=0)
            limits = np.r_[np.full(wanted, tolerance), _ROUGH][: len(values)]
            if (residuals[: wanted + 1] <= limits * values[: wanted + 1]).all():
                break
    return basis[:, first:end] @ coefficients[:, :kept]


def _orthonormal(
    block: Floats, basis: Floats, metric: Apply
) -> tuple[Floats, Floats, Floats, Floats]:
    """Q, the metric times Q, and H and R in block = basis · H + Q R. What cancels to round-off is dropped."""
    along, rest = np.zeros((basis.shape[1], block.shape[1])), np.eye(block.shape[1])
    weighted = metric(block)
    for _ in range(4):  # until little is taken off
        lengths = np.sqrt(np.abs(np.einsum("dc,dc->c", block, weighted))) + 1e-300
        shares = basis.T @ weighted
        block = block - basis @ shares
        along += shares @ rest
        weighted = metric(block)
        squares, turns = np.linalg.eigh(block.T @ weighted / lengths / lengths[:, None])
        is_left = squares > max(1e-14 * squares.max(initial=0), 1e-26)
        roots, turns = np.sqrt(squares[is_left]), turns[:, is_left]
        to_unit = turns / roots / lengths[:, None]
        block, weighted, rest = (
            block @ to_unit,
            weighted @ to_unit,
            (turns * roots).T * lengths @ rest,
        )
        if (roots > 0.1).all() and (np.abs(shares) <= 1e-3 * lengths).all():
            break
    return block, weighted, along, rest
