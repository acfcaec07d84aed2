"""Summing the rows of an array by group, as a sparse matrix."""

import numpy as np
from scipy import sparse

from platecheck.arrays import Ints


def summation_matrix(groups: Ints, group_count: int) -> sparse.csc_array:
    """Build the matrix (group, row) that adds row i of an array to row `groups[i]` of the sum."""
    starts = np.arange(len(groups) + 1, dtype=np.int32)
    indices = groups.astype(np.int32, copy=False)
    return sparse.csc_array((np.ones(len(groups)), indices, starts), (group_count, len(groups)))
