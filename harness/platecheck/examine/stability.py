"""Whether a foreign matrix is positive definite, in its own norm, and by what factor its penalty may change."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, eigsh, splu

from platecheck.arrays import Floats
from platecheck.examine.form import DECISIVE, Form
from platecheck.examine.terms import EDGE_PLACES, ENERGY, JUMPS_OF_BENDING, LOWER_ORDER, Term
from platecheck.mesh import rigid
from platecheck.model.penalty import kappa
from platecheck.output.rows import Verdict
from platecheck.spectrum.bracket import WIDTH, Bracket, bracket
from platecheck.spectrum.factor import Inverse, Symmetric
from platecheck.spectrum.pencil import Pencil

_DENSE, _LARGE = 400, 30_000  # dofs
_MOST_TRIALS = 8
_CLOSE = 1.03  # the least stable factor is found to this ratio
_LEAST_FACTOR, _MOST_RATIO = 1e-9, 1e12


@dataclass(frozen=True, eq=False)
class Stability:
    verdict: Verdict
    reason: str
    found: Bracket
    """λ₁ of the symmetric part over a_pw + c. The mode is on the free dofs."""
    negative_count: int | None
    least_factor: float = math.nan
    """With this factor on the whole penalty the matrix is positive definite. With 3 % less it is not, unless large."""


def norm_poisson(form: Form) -> float:
    """The code's ν if its energy is a norm, and else 0."""
    poisson, is_held = (
        form.poisson[0],
        form.specimen.is_held_edge[form.setup.mesh.edges.on_boundary].all(),
    )
    return poisson if -1 < poisson < 1 or (poisson == 1 and is_held) else 0.0


def norm_of(form: Form, guaranteed: Floats) -> dict[Term, Floats]:
    """a_pw + c. An edge whose own penalty is not positive has the guaranteed one, with a = 2."""
    own, fallback = (
        form.on_edges("penalty"),
        2 * form.unit * guaranteed / form.setup.mesh.edge_lengths,
    )
    is_positive = (own.value > own.margin * form.fit.is_complete) & (
        form.has_stiffness or form.fit.is_complete
    )
    weights = np.where(is_positive, own.value, fallback)
    method = form.fit.terms.method(form.unit, norm_poisson(form), weights, form.has_slope)
    return {term: values for term, values in method.items() if term.name in (*ENERGY, "penalty")}


def stability_of(form: Form, guaranteed: Floats) -> Stability:
    """`guaranteed` is the σ of the theorem at a = 1."""
    if loose := _rigid_motions(form):
        nothing = Bracket(-math.inf, 0.0, 0.0, np.zeros(0))
        return Stability("fail", f"the matrix is singular: no support stops {loose}", nothing, None)
    pencil, is_own = _pencil(form, norm_of(form, guaranteed))
    # The theorem's κ for the nearest form is a good first shift, even for a matrix that it does not explain.
    sigma = form.on_edges("penalty").value * form.setup.mesh.edge_lengths / form.unit
    ratio = (sigma / guaranteed)[form.has_slope].min(initial=_MOST_RATIO)
    found = bracket(pencil, 1.0, kappa(ratio) or 0.0)
    if not math.isfinite(found.lower):
        return Stability(
            "inconclusive", "a_pw + c is not positive definite to working precision", found, None
        )

    blur, value = _blur(form, pencil, found), f"λ₁ = {found.value:.4g}"
    value += "" if form.fit.is_complete else " in the norm of the nearest known form"
    if found.lower > blur + WIDTH:
        is_skew = (
            form.transpose_factor == -1 and found.lower > 1 - 2 * WIDTH
        )  # then J drops out of A_h(v,v)
        factor = (
            math.nan if not is_own else 0.0 if is_skew else _least_factor(pencil, found.value, 1.0)
        )
        return Stability("pass", f"{value}, and no eigenvalue is negative", found, 0, factor)
    if found.upper < -blur - WIDTH:
        count = _negative_count(pencil.system(1.0))
        share = "some" if count is None else f"{count:,}"
        text = f"{value}, and {share} of {pencil.size:,} eigenvalues {'is' if count == 1 else 'are'} negative"
        factor = _least_factor(pencil, found.value, max(1.05 / ratio, 2)) if is_own else math.nan
        return Stability("fail", text, found, count, factor)
    if max(blur, found.upper - found.lower) <= 100 * WIDTH:
        return Stability("fail", "λ₁ = 0: the matrix is singular", found, 0)
    return Stability(
        "inconclusive", f"{value}, which the matrix's rounding can move past 0", found, None
    )


def _pencil(form: Form, norm: dict[Term, Floats]) -> tuple[Pencil, bool]:
    """And whether c is the code's own penalty.

    Where a form explains the matrix, that form stands in for it: on a fine mesh, rounding the entries to a few
    digits is enough to make a sound matrix indefinite.
    """
    terms, penalties = form.fit.terms, [Term("penalty", place) for place in EDGE_PLACES]
    cell = terms.matrix({term: values for term, values in norm.items() if term not in penalties})
    penalty = terms.matrix({term: norm[term] for term in penalties})
    is_own = False
    if form.fit.is_complete:
        own, rest = form.fit.coefficients, {}
        for term, values in own.items():
            gap = norm.get(term, 0) - values
            rest[term] = gap * (np.abs(gap) > form.fit.estimate(term).margin).any()
        consistency = terms.matrix(rest)
        is_own = form.stiffness[0] > form.stiffness[1] and not any(
            rest[term].any() for term in penalties
        )
        is_own &= form.stiffness[1] <= DECISIVE * form.unit
        is_own &= not form.has(JUMPS_OF_BENDING)  # a hybrid method's parameter changes these too
    else:
        consistency = cell + penalty - form.specimen.matrix
    nothing = sparse.csr_array(cell.shape)
    parts = {"cell": cell, "consistency_interior": consistency / 2, "penalty_interior": penalty}
    parts |= {"consistency_boundary": nothing, "penalty_boundary": nothing}
    space = form.setup.space
    return Pencil(parts, ~form.specimen.is_held, space.turns(space.cell_dofs)), is_own


def _blur(form: Form, pencil: Pencil, found: Bracket) -> float:
    """How far the digits of the input can move λ₁."""
    if form.fit.is_complete:
        return float(form.stiffness[1] / form.unit) if form.has_stiffness else 0.0
    mode, norm = found.mode, pencil.norm(1.0)
    spread = np.abs(mode) @ pencil.system(1.0).row_spread(mode)
    return float(form.specimen.rounding * spread / (mode @ (norm @ mode)))


def _rigid_motions(form: Form) -> str:
    """Each connected part needs supports that stop 1, x and y."""
    if form.has(LOWER_ORDER):
        return ""
    mesh, space, is_held = form.setup.mesh, form.setup.space, form.specimen.is_held
    plus, part_of = mesh.edges.cells[:, 0], rigid.parts(mesh)
    for part in range(count := part_of.max() + 1):
        dofs = space.cell_dofs[part_of == part].ravel()
        centre = mesh.corners[part_of == part].mean(axis=(0, 1))
        points = (form.specimen.nodes[dofs[is_held[dofs]]] - centre) / mesh.size
        normals = mesh.edge_normals.T[
            form.has_slope & mesh.edges.on_boundary & (part_of[plus] == part)
        ]
        conditions = np.vstack(
            [np.insert(points, 0, 1, axis=1), np.insert(normals, 0, 0, axis=1), np.zeros((1, 3))]
        )
        if np.linalg.matrix_rank(conditions, tol=1e-9) < 3:
            return (
                "the plate's rigid motions"
                if count == 1
                else f"the part at {form.setup.place(centre)}"
            )
    return ""


def _negative_count(system: Symmetric) -> int | None:
    """By Sylvester's law, from the pivots of LDLᵀ. None if it needs pivots off the diagonal."""
    full = system.full()
    scale = sparse.diags_array(1 / np.sqrt(abs(full).sum(axis=0) + 1e-300))
    scaled = sparse.csc_array(scale @ full @ scale + 1e-14 * sparse.eye_array(full.shape[0]))
    if full.shape[0] <= _DENSE:
        return int((np.linalg.eigvalsh(scaled.toarray()) < 0).sum())
    try:
        factors = splu(
            scaled, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )
    except RuntimeError:
        return None
    return (
        int((factors.U.diagonal() < 0).sum())
        if np.array_equal(factors.perm_r, factors.perm_c)
        else None
    )


def _least_factor(pencil: Pencil, eigenvalue: float, start: float) -> float:
    """A large matrix gets the first safe one that is tried. J grows like √c, so (1 − λ₁)² is near the least."""
    if pencil.size < _LARGE:
        return _bracketed_factor(pencil, start)
    first = max(1.15 * (1 - eigenvalue) ** 2, _LEAST_FACTOR)
    trials = (
        factor for factor in first * 1.3 ** np.arange(_MOST_TRIALS) if factor < 1 or eigenvalue < 0
    )
    return next((float(factor) for factor in trials if pencil.cholesky(factor, 0.0)), math.nan)


def _bracketed_factor(pencil: Pencil, start: float) -> float:
    """Between a factor whose matrix has a Cholesky factor, and one for which some vector has no energy."""
    stable = start
    while (inverse := pencil.cholesky(stable, 0.0)) is None:
        if (stable := 8 * stable) > 1e4 * start:
            return math.nan
    penalty = Symmetric(pencil.norm(1.0).lower - pencil.norm(0.0).lower)
    unstable = 0.0
    while stable > _LEAST_FACTOR:
        unstable = max(unstable, stable - 1 / _largest(penalty, pencil.system(stable), inverse))
        if stable <= _CLOSE * unstable:
            return stable
        trial = max(1.02 * unstable, stable / 300)
        while (inverse := pencil.cholesky(trial, 0.0)) is None:
            unstable, trial = trial, math.sqrt(trial * stable)
            if stable <= _CLOSE * unstable:
                return stable
        if (stable := trial) <= _CLOSE * unstable:
            break
    return stable


def _largest(penalty: Symmetric, system: Symmetric, inverse: Inverse) -> float:
    """The largest c(v,v) / A_h(v,v), roughly and from below."""
    size = len(system.diagonal)
    if size < 30:
        return float(
            np.linalg.eigvals(
                np.column_stack([inverse(penalty @ e) for e in np.eye(size)])
            ).real.max()
        )
    c, a, solve = (
        LinearOperator((size, size), f, dtype=float)
        for f in (penalty.__matmul__, system.__matmul__, inverse)
    )
    start = np.random.default_rng(0).standard_normal(size)
    return float(
        eigsh(
            c, 1, a, Minv=solve, which="LA", v0=start, ncv=16, tol=0.05, return_eigenvectors=False
        )[0]
    )
