"""A matrix as a combination of the method's terms, and that combination in words."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from platecheck.arrays import Floats
from platecheck.checks.agreement import SAFETY

TRANSPOSED, LAPLACIAN = "_transposed", "laplacian"
_WORDS = {
    "cell": "the cell term is {} times D²u:D²v",
    "consistency_interior": "the interior consistency terms are {} times the method's",
    "consistency_boundary": "the boundary consistency terms are {} times the method's",
    "penalty_interior": "the interior penalty is {} times the rule's",
    "penalty_boundary": "the boundary penalty is {} times the rule's",
}


@dataclass(frozen=True, eq=False)
class Fit:
    factors: Mapping[str, float]
    """1 for a part that is right, and 0 for `LAPLACIAN`."""
    margins: Mapping[str, float]
    """How far the matrix's rounding can move each factor."""
    misfit: Floats
    """(dof,): what remains unexplained, relative to the row."""
    is_unique: bool
    """On a very small mesh, the terms are not independent."""

    def has(self, part: str, factor: float) -> bool:
        return abs(self.factors[part] - factor) <= self.margins[part] * max(abs(factor), 1)

    def factor(self, term: str) -> float:
        """A term's factor. For consistency it is the mean of J's and Jᵀ's."""
        return (self.factors[term] + self.factors.get(term + TRANSPOSED, self.factors[term])) / 2

    def is_right(self, term: str) -> bool:
        return all(self.has(part, 1) for part in (term, term + TRANSPOSED) if part in self.factors)


def fit(target: Floats, parts: Mapping[str, Floats], tolerance: float) -> Fit:
    """Least squares on sketches (dof, probe), whose rows are scaled to the size 1."""
    right = np.array([float(name != LAPLACIAN) for name in parts])
    columns = np.stack([part.ravel() for part in parts.values()], axis=1)
    sizes = np.linalg.norm(columns, axis=0)
    sizes[sizes <= 1e-12 * sizes.max()] = np.inf  # such a term is round-off, and has no factor
    inverse = np.linalg.pinv(columns / sizes, rcond=1e-9) / sizes[:, None]
    # Fitting the deviation leaves a factor at 1 where the mesh cannot determine it.
    factors = right + inverse @ (target.ravel() - columns @ right)
    rest = (target.ravel() - columns @ factors).reshape(target.shape)
    margins = tolerance * (1 + np.abs(inverse).sum(axis=1) / SAFETY)
    return Fit(
        dict(zip(parts, factors.tolist(), strict=True)),
        dict(zip(parts, margins.tolist(), strict=True)),
        np.sqrt((rest**2).mean(axis=1)),
        np.linalg.matrix_rank(columns / sizes, tol=1e-9) == len(parts),
    )


def findings(found: Fit) -> Iterator[tuple[str, str]]:
    """Each wrong term, with a sentence on it."""
    scale = found.factors["cell"]
    parts = [part for part in found.factors if part != LAPLACIAN]
    has_laplacian = LAPLACIAN in found.factors and not found.has(LAPLACIAN, 0)
    if not found.has("cell", 1) and not has_laplacian and all(found.has(part, scale) for part in parts):
        whole = "has the wrong sign" if found.has("cell", -1) else f"is {scale:.4g} times the method's"
        yield from ((term, f"the whole matrix {whole}") for term in _WORDS)
        return
    for term in _WORDS:
        if term == "cell" and has_laplacian:
            yield term, _on_laplacian(found)
        elif not found.is_right(term):
            yield term, _on_term(found, term)


def _on_laplacian(found: Fit) -> str:
    if found.has("cell", 0) and found.has(LAPLACIAN, 1):
        return "the cell term is ΔuΔv in place of D²u:D²v"
    # Integrating by parts turns Σ_E ⟨∂ₜₜu⟩[∂ₙv] and its transpose into ΔuΔv − D²u:D²v.
    if found.has("cell", 2) and found.has(LAPLACIAN, -1):
        return "the consistency terms have Δu in place of ∂ₙₙu, which needs ΔuΔv in the cell term"
    hessians, laplacians = found.factors["cell"], found.factors[LAPLACIAN]
    return f"the cell term is {hessians:.4g}·D²u:D²v + {laplacians:.4g}·ΔuΔv"


def _on_term(found: Fit, term: str) -> str:
    parts = [part for part in (term, term + TRANSPOSED) if part in found.factors]
    subject, verb, _ = _WORDS[term].partition(" is " if len(parts) == 1 else " are ")
    if all(found.has(part, 0) for part in parts):
        return f"{subject}{verb}missing"
    if all(found.has(part, -1) for part in parts):
        return f"{subject} {'has' if len(parts) == 1 else 'have'} the wrong sign"
    if all(found.has(part, found.factor(term)) for part in parts):
        return _WORDS[term].format(f"{found.factor(term):.{_digits(found.factor(term))}g}")
    low, high = sorted(parts, key=lambda part: abs(found.factors[part] - 1), reverse=True)
    if found.has(low, 0):
        return f"{subject} lack the transpose: only one of J(u,v) and J(v,u) is there" + (
            "" if found.has(high, 1) else f", {found.factors[high]:.4g} times"
        )
    if found.has(low, -1) and found.has(high, 1):
        return f"one of {subject}, J(u,v) and J(v,u), has the wrong sign"
    plain, transposed = (found.factors[part] for part in parts)
    return f"{subject} are {plain:.4g} and {transposed:.4g} times J and Jᵀ"


def _digits(factor: float) -> int:
    """Enough to show that it is not 1."""
    return 4 + max(int(-np.log10(abs(factor - 1) + 1e-16)) - 1, 0)
