"""CHOLMOD's supernodal Cholesky factor, through the C interface of the copy that CVXOPT brings.

CVXOPT's own wrapper holds the interpreter's lock, copies each matrix, and shows no part of a factor.
The structures are those of cholmod.h, as far as they are used. They are alike in CHOLMOD 3 to 5.
"""

import ctypes
import weakref
from ctypes import POINTER, Structure, byref, c_char, c_double, c_int, c_int64, c_size_t, c_void_p
from typing import Any

import numpy as np
from cvxopt import cholmod
from numpy.ctypeslib import as_array
from scipy import sparse

from platecheck.arrays import Floats, Ints

_LOWER, _LONG, _PATTERN, _REAL, _DOUBLE, _SUPERNODAL = -1, 2, 0, 1, 0, 2
_INTS, _FLOATS = POINTER(c_int64), POINTER(c_double)


def _fields(*groups: tuple[Any, str]) -> list[tuple[str, Any]]:
    return [(name, kind) for kind, names in groups for name in names.split()]


class _Common(Structure):
    _fields_ = _fields(
        (c_double, "dbound grow0 grow1"),
        (c_size_t, "grow2 maxrank"),
        (c_double, "supernodal_switch"),
        (
            c_int,
            "supernodal final_asis final_super final_ll final_pack final_monotonic final_resymbol",
        ),
        (c_double * 3, "zrelax"),
        (c_size_t * 3, "nrelax"),
        (
            c_int,
            "prefer_zomplex prefer_upper quick_return_if_not_posdef prefer_binary print precise try_catch",
        ),
        (c_void_p, "error_handler"),
        (c_int, "nmethods"),
        (c_char * 16384, "rest"),  # of which CHOLMOD uses a sixth
    )


class _Sparse(Structure):
    _fields_ = _fields(
        (c_size_t, "nrow ncol nzmax"),
        (c_void_p, "p i nz x z"),
        (c_int, "stype itype xtype dtype sorted packed"),
    )


class _Dense(Structure):
    _fields_ = _fields((c_size_t, "nrow ncol nzmax d"), (c_void_p, "x z"), (c_int, "xtype dtype"))


class _Factor(Structure):
    _fields_ = _fields(
        (c_size_t, "n minor"),
        (_INTS, "Perm ColCount IPerm"),
        (c_size_t, "nzmax"),
        (_INTS, "p i"),
        (_FLOATS, "x z"),
        (_INTS, "nz next prev"),
        (c_size_t, "nsuper ssize xsize maxcsize maxesize"),
        (_INTS, "super pi px s"),
    )


_library = ctypes.CDLL(
    cholmod.__file__
)  # a search for a name goes on in the libraries that this one has loaded
_library.cholmod_l_analyze_p.restype = POINTER(_Factor)


class Factor:
    """A[order][:, order] = L Lᵀ for any values in one pattern. Different factors may work in different threads."""

    def __init__(
        self, lower: sparse.csc_array, turns: Floats | None = None, entries: Ints | None = None
    ) -> None:
        """The unknowns are eliminated by their `turns`, or else by minimum degree.

        `entries` says where the pattern's values will stand among those of a larger matrix.
        """
        self._common = common = _settings(is_order_given=turns is not None)
        wanted = None if turns is None else np.argsort(turns, kind="stable").astype(np.int64).ctypes
        starts, rows = lower.indptr.astype(np.int64), lower.indices.astype(np.int64)
        handle = _library.cholmod_l_analyze_p(
            _sparse(starts, rows), wanted, None, c_size_t(0), byref(common)
        )
        weakref.finalize(self, _free, handle, common).atexit = False
        if not handle:
            raise MemoryError("CHOLMOD could not analyse the matrix")
        self._factor = handle.contents
        self.order: Ints = as_array(self._factor.Perm, lower.shape[:1]).copy()
        del starts, rows
        self._starts, self._rows, sources = _reordered(lower, self.order)
        self._entries = sources if entries is None else entries.take(sources)
        self._pivots = self._diagonal()[0].copy()

    def factorise(self, values: Floats) -> bool:
        """Whether the matrix with these values is positive definite. Only then is there an L."""
        own, no_shift = np.asarray(values, float).take(self._entries), (c_double * 2)()
        matrix = _sparse(self._starts, self._rows, own)
        if not _library.cholmod_l_super_numeric(
            matrix, None, no_shift, byref(self._factor), byref(self._common)
        ):
            raise MemoryError("CHOLMOD could not factorise the matrix")
        # OpenBLAS lets a pivot pass that is NaN, as after an overflow. A NaN anywhere in L reaches a later pivot.
        return self._factor.minor == self._factor.n and bool(
            np.isfinite(self._values()[self._pivots]).all()
        )

    def solve(self, right_sides: Floats) -> Floats:
        """A⁻¹, on (unknown, column)"""
        solutions = np.empty(right_sides.shape, order="F")
        solutions[self.order] = self.backward(self.forward(right_sides[self.order]))
        return solutions

    def forward(self, x: Floats) -> Floats:
        """L⁻¹ x, for (place, column). It may overwrite x."""
        return self._substitute(_library.cholmod_l_super_lsolve, x)

    def backward(self, x: Floats) -> Floats:
        """L⁻ᵀ x, in the same way."""
        return self._substitute(_library.cholmod_l_super_ltsolve, x)

    def block(self, places: Ints) -> Floats:
        """L[places][:, places], for the places of the unknowns that were eliminated last."""
        all_rows, values = as_array(self._factor.s, (self._factor.ssize,)), self._values()
        index = np.full(self._factor.n, -1)
        index[places] = np.arange(len(places))
        block = np.zeros((len(places), len(places)), order="F")
        for column, (pivot, first_row, length) in enumerate(self._diagonal()[:, places].T):
            rows = index[all_rows[first_row : first_row + length]]
            block[rows[rows >= 0], column] = values[pivot : pivot + length][rows >= 0]
        return block

    def _diagonal(self) -> Ints:
        """(3, place): where L's diagonal entry stands among the values and among the rows, and its column's length.

        A supernode is a run of columns with the same rows, of which the first are those columns themselves.
        """
        factor = self._factor
        firsts, row_starts, value_starts = (
            as_array(array, (factor.nsuper + 1,)) for array in (factor.super, factor.pi, factor.px)
        )
        nodes = np.repeat(np.arange(factor.nsuper), np.diff(firsts))
        within, heights = np.arange(factor.n) - firsts[nodes], np.diff(row_starts)[nodes]
        return np.array(
            [
                value_starts[nodes] + within * (heights + 1),
                row_starts[nodes] + within,
                heights - within,
            ]
        )

    def _values(self) -> Floats:
        return as_array(self._factor.x, (self._factor.xsize,))

    def _substitute(self, routine: Any, x: Floats) -> Floats:
        x = np.asfortranarray(x, float)
        room = np.empty((max(self._factor.maxesize, 1), x.shape[1]), order="F")
        if x.size and not routine(
            byref(self._factor), _dense(x), _dense(room), byref(self._common)
        ):
            raise ValueError("CHOLMOD has no factor for this right-hand side")
        return x


def _reordered(lower: sparse.csc_array, order: Ints) -> tuple[Ints, Ints, Ints]:
    """The lower triangle of A[order][:, order]: its columns' starts, its rows, and which of A's entries they are."""
    place = np.argsort(order).astype(lower.indices.dtype)
    ends = place.take(lower.indices), np.repeat(place, np.diff(lower.indptr))
    # With a row for each entry, turning rows into columns sorts the entries by counting.
    listing = np.maximum(*ends), np.minimum(*ends), np.arange(lower.nnz + 1, dtype=place.dtype)
    by_column = sparse.csr_array(listing, (lower.nnz, len(order))).tocsc()
    return by_column.indptr.astype(np.int64), by_column.data.astype(np.int64), by_column.indices


def _settings(is_order_given: bool) -> _Common:
    _library.cholmod_l_start(byref(common := _Common()))
    if (common.grow0, common.supernodal, list(common.nrelax), common.print) != (
        1.2,
        1,
        [4, 16, 48],
        3,
    ):
        raise ImportError(
            f"platecheck does not know the CHOLMOD of {cholmod.__file__}. Install CVXOPT 1.3"
        )
    common.supernodal = (
        _SUPERNODAL  # only this LLᵀ fails on an indefinite matrix; the simplicial LDLᵀ does not
    )
    common.quick_return_if_not_posdef, common.print, common.nmethods = True, 0, is_order_given
    return common


def _sparse(starts: Ints, rows: Ints, values: Floats | None = None) -> Any:
    """A lower triangle by columns. Like `_dense`, it does not keep its arrays alive."""
    size, kind = len(starts) - 1, _PATTERN if values is None else _REAL
    arrays = (
        starts.ctypes.data,
        rows.ctypes.data,
        None,
        None if values is None else values.ctypes.data,
        None,
    )
    return byref(
        _Sparse(
            size, size, len(rows), *arrays, _LOWER, _LONG, kind, _DOUBLE, sorted=False, packed=True
        )
    )


def _dense(x: Floats) -> Any:
    return byref(_Dense(*x.shape, x.size, len(x), x.ctypes.data, None, _REAL, _DOUBLE))


def _free(handle: Any, common: _Common) -> None:
    _library.cholmod_l_free_factor(byref(handle), byref(common))
    _library.cholmod_l_finish(byref(common))
