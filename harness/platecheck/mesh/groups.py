"""Grouping numbered items, and summing by group, with sparse matrices."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from platecheck.arrays import Ints


def connected_groups(links: Ints, count: int) -> Ints:
    """Return the group of each of `count` items, from 0, where `links` (link, 2) join items."""
    graph = sparse.coo_array((np.ones(len(links)), tuple(links.T)), shape=(count, count))
    return connected_components(graph, directed=False)[1]


def summation_matrix(groups: Ints, group_count: int) -> sparse.csc_array:
    """Build the matrix (group, row) that adds row i of an array to row `groups[i]` of the sum."""
    starts = np.arange(len(groups) + 1, dtype=np.int32)
    indices = groups.astype(np.int32, copy=False)
    return sparse.csc_array((np.ones(len(groups)), indices, starts), (group_count, len(groups)))
