"""Comparing a form's terms on facets with those that its cell term asks for.

For a solution u that is smooth in each material, integration by parts on each cell shows that the
terms on an inner facet must add up to

    − (M(u) n) · [∇v] + (div M(u) − Q(u)) · n [v]

Penalties and transposed terms vanish there, since u has no jumps. Where the material jumps, ∂ₙₙu
jumps so that M_nn does not, and any weighted mean of the two sides' M_nn is then right.
"""

from collections.abc import Callable, Sequence
from itertools import combinations, permutations, product
from typing import NamedTuple

import numpy as np

from platecheck.backend import Unsuited
from platecheck.backend.capture.measured_form import Facets
from platecheck_backends.shared.ufl_sampling import FACET_TYPES, HIGHEST_ORDER, Jet, Sampler

_ORDERS = range(HIGHEST_ORDER + 1)
_SIDES = (0, 1)
_LEAST_NONLINEAR_TERM = 1e-6
"""A smaller term of a linearised form, in units of D and h, counts only by its share of this size."""


class NotFourthOrder(Unsuited):
    """A form's equation is of another order than 4, so that no fit of its matrix should be tried."""


class Pair(NamedTuple):
    """A field's component of the unknown, the component that tests it, and the sign of their cell term."""

    trial: int
    test: int
    sign: int


def find_fields(sampler: Sampler) -> list[Pair]:
    """Find the components with a fourth-order term. A mixed form need not test one with its own function."""
    jets = sampler.jets
    components = range(jets.shape[1])

    def stiffness(h_factor: float) -> np.ndarray:
        values = [
            sampler.in_cells(jets.normal(2, trial, 0), jets.normal(2, test, 0), 0, h_factor)
            for test, trial in product(components, components)
        ]
        return np.nan_to_num(values, posinf=0, neginf=0).sum(axis=1).reshape(len(components), -1)

    sums = stiffness(1)  # (test, trial)
    tests, trials = np.flatnonzero(sums.any(axis=1)), np.flatnonzero(sums.any(axis=0))
    if not len(trials):
        raise NotFourthOrder("its fourth-order term is 0")
    if (np.abs(stiffness(0.5)) < 0.75 * np.abs(sums))[sums != 0].all():
        raise NotFourthOrder("its fourth-order term vanishes with h, so it only stabilises an equation of lower order")
    if not sums[trials, trials].all():
        tests = np.abs(sums[:, trials]).argmax(axis=0)
    if len(tests) != len(trials) or len(set(tests)) != len(trials):
        raise Unsuited("it does not have one fourth-order equation for each fourth-order unknown")
    signs = np.sign(sums[tests, trials]).astype(int)
    return [Pair(*map(int, pair)) for pair in zip(trials, tests, signs, strict=True)]


def compare_facets(sampler: Sampler, fields: Sequence[Pair], needs_shear: bool) -> Facets:
    """Measure the terms on all facets. `needs_shear` says whether a test function may jump."""
    with np.errstate(all="ignore"):  # a stiffness may vanish, or be infinite on an axis
        interface = _Interface(sampler, fields)
        by_field = [_FieldTerms(interface, index).measure(needs_shear) for index in range(len(fields))]
    return Facets(
        centres=sampler.centres,
        normals=sampler.normals,
        sizes=sampler.sizes,
        heights=sampler.heights,
        on_boundary=1.0 * sampler.on_boundary,
        **{name: np.stack([values[name] for values in by_field], axis=1) for name in by_field[0]},
    )


class _Sum(NamedTuple):
    """A sum of terms (facet,), and the sum of their magnitudes."""

    value: np.ndarray
    size: np.ndarray


class _Interface:
    """The moments on both sides of the facets, and the jets of u for which these agree."""

    def __init__(self, sampler: Sampler, fields: Sequence[Pair]) -> None:
        self.sampler = sampler
        self.fields = fields
        self.bends = [[sampler.jets.normal(2, field.trial, side) for field in fields] for side in _SIDES]
        # (side, facet, equation, field)
        self.stiffness = np.array([np.stack([self.moments(u, side) for u in self.bends[side]], 2) for side in _SIDES])
        # Each equation is scaled to its own stiffness, since the fields may have different units.
        diagonal = np.einsum("fkk->fk", self.stiffness[1])
        self._scales = np.nan_to_num(1 / diagonal, posinf=0, neginf=0)
        self._compliance = np.linalg.pinv(np.nan_to_num(self._scales[:, :, None] * self.stiffness[1]))

    def moments(self, u: Jet, side: int) -> np.ndarray:
        """Return (facet, equation): M_nn(u) on one side."""
        tests = [field.sign * self.sampler.jets.normal(2, field.test, side) for field in self.fields]
        return np.stack([self.sampler.in_cells(u, v, side) for v in tests], axis=1)

    def terms(self, sides: Sequence[Jet], of: Callable[[Jet], np.ndarray]) -> _Sum:
        """Evaluate `of`, for u with these jets on the two sides and the bend on the second that M_nn needs."""
        first, second = sides
        jumps = self.moments(first, 0) - self.moments(second, 1)
        bends = np.einsum("flk,fk->lf", self._compliance, self._scales * jumps)
        terms = [of(first), of(second), *(size * of(u) for size, u in zip(bends, self.bends[1], strict=True))]
        return _Sum(np.sum(terms, axis=0), np.abs(terms).sum(axis=0))


class _FieldTerms:
    """The terms in the equation of one field."""

    def __init__(self, interface: _Interface, index: int) -> None:
        self._interface = interface
        self._sampler = interface.sampler
        self._jets = interface.sampler.jets
        self._index = index
        self._trial, self._test, self._sign = interface.fields[index]
        self._is_inner = ~self._sampler.on_boundary
        self._stiffness = interface.stiffness[:, :, index, index]  # (side, facet)
        self._larger_stiffness = np.abs(self._stiffness).max(axis=0)
        self._none = np.zeros(self._jets.shape)
        random = np.random.default_rng(0)
        self._tensors = [_random_symmetric(random, self._jets.dimension, order) for order in _ORDERS]
        self._direction = random.uniform(0.5, 1.5, self._jets.dimension)

    def measure(self, needs_shear: bool) -> dict[str, np.ndarray]:
        """Return those arrays of `Facets` that belong to a field."""
        measured = {"stiffness": self._stiffness.T, "bending": self._bending()}
        measured |= self._means()
        measured |= self._penalties()
        measured["stray_terms"] = self._stray_terms(measured["means_factor"])
        return measured | self._terms_of_jumps(needs_shear)

    def _own(self, u: Jet, v: Jet, h_factor: float = 1) -> np.ndarray:
        return self._sign * self._sampler.on_facets(u, v, h_factor)

    def _u(self, order: int, side: int = 0) -> Jet:
        return self._jets.normal(order, self._trial, side)

    def _v(self, order: int, side: int = 0) -> Jet:
        return self._jets.normal(order, self._test, side)

    def _smooth(self, order: int, component: int) -> list[Jet]:
        """Return a jet in general position, for each side."""
        return [self._jets.tensor(self._tensors[order], component, side) for side in _SIDES]

    def _bending(self) -> np.ndarray:
        axes = np.eye(self._jets.dimension)
        basis = [np.outer(axis, axis) for axis in axes]
        basis += [(np.outer(a, b) + np.outer(b, a)) / np.sqrt(2) for a, b in combinations(axes, 2)]
        tensor = self._jets.tensor
        entries = [
            self._sampler.in_cells(tensor(column, self._trial, 0), tensor(row, self._test, 0), 0)
            for row, column in product(basis, basis)
        ]
        return self._sign * np.transpose(entries).reshape(-1, len(basis), len(basis))

    def _against_slope(self, u: Sequence[Jet], side: int) -> _Sum:
        """Return the terms for a v whose slope jumps by 1, because it is 1 on one side."""
        return self._interface.terms(u, of=lambda jet: self._own(jet, self._v(1, side)))

    def _means(self) -> dict[str, np.ndarray]:
        bend = [self._u(2), self._none]
        first, second = (-self._against_slope(bend, side).value / self._stiffness[0] for side in _SIDES)
        factor = np.where(self._is_inner & (np.abs(second - 1) > np.abs(first - 1)), second, first)

        identity = np.eye(self._jets.dimension)
        along = [self._jets.tensor(identity, self._trial, side) - self._u(2, side) for side in _SIDES]
        of_along = self._own(along[0] + along[1], self._v(1))
        of_bend = self._own(self._u(2, 0) + self._u(2, 1), self._v(1))
        inner_misfit = np.max([self._misfit_of_means(self._smooth(2, c), factor) for c in self._components], axis=0)
        couplings = [self._misfit_of_means([u, self._none], factor) for u in self._interface.bends[0] if u.any()]
        transposed = self._interface.terms(bend, of=lambda jet: self._own(self._u(1), self._as_test(jet)))
        return {
            "means_factor": factor,
            "one_sided_weight": np.abs(self._own(self._u(2), self._v(1)) / self._stiffness[0]),
            "means_poisson": of_along / of_bend / (self._jets.dimension - 1),
            "coupling_misfit": np.max(couplings, axis=0),
            "moment_misfit": np.where(self._is_inner, inner_misfit, self._misfit_of_means(along, factor, 1)),
            "transpose_factor": -transposed.value / self._stiffness[0],
        }

    @property
    def _components(self) -> range:
        return range(self._jets.shape[1])

    def _as_test(self, u: Jet) -> Jet:
        """Move a jet of the fields to the components that test them."""
        v = np.zeros_like(u)
        for field in self._interface.fields:
            v[:, field.test] = u[:, field.trial]
        return v

    def _misfit_of_means(self, u: Sequence[Jet], factor: np.ndarray, least_size: np.ndarray | float = 0) -> np.ndarray:
        due = -factor * self._interface.moments(u[0], 0)[:, self._index]
        first, second = (self._misfit(self._against_slope(u, side), due, least_size) for side in _SIDES)
        return np.where(self._is_inner, np.maximum(first, second), first)

    def _misfit(self, own: _Sum, due: np.ndarray | float, least_size: np.ndarray | float = 0) -> np.ndarray:
        """Return |own − due| over the size of their terms, which `least_size` bounds in units of the stiffness.

        The mean size over all facets is added, since a term may vanish by accident for some normals.
        """
        size = (own.size + np.abs(due)) / self._larger_stiffness
        size += size[np.isfinite(size)].sum() / len(size) + least_size
        return np.where(size == 0, 0, np.abs(own.value - due) / self._larger_stiffness / size)

    def _stray_terms(self, factor: np.ndarray) -> np.ndarray:
        misfits = np.zeros((len(_ORDERS), len(_ORDERS), len(factor)))
        for p, component in product(_ORDERS, self._components):
            u = self._smooth(p, component)
            if p != 2:
                misfits[p, 1] = np.maximum(misfits[p, 1], self._misfit_of_means(u, factor, self._noise(p, 1)))
            for q in _ORDERS:
                # v and its gradient may be smooth, while its higher derivatives jump in any case.
                sides = self._smooth(q, self._test)
                parts = [self._interface.terms(u, of=lambda jet, v=v: self._own(jet, v)) for v in sides]  # type: ignore[misc]
                for own in [_Sum(*np.sum(parts, axis=0))] if q < 2 else parts:
                    misfits[p, q] = np.maximum(misfits[p, q], self._misfit(own, 0, self._noise(p, q)))
        return np.moveaxis(np.where(self._is_inner, misfits, 0), -1, 0)

    def _noise(self, p: int, q: int) -> np.ndarray | float:
        """Return the least size for a term with p derivatives of u and q of v.

        Linearising a coefficient of [∂ₙu] leaves terms with the state's jump. That is 0 only up to the rounding of
        the two normals, and has nothing else to be measured against.
        """
        return 0 if self._sampler.is_linear else _LEAST_NONLINEAR_TERM * self._sampler.heights ** (p + q - 3)

    def _penalties(self) -> dict[str, np.ndarray]:
        measured = {}
        for name, order in {"penalty": 1, "value_penalty": 0}.items():
            weight, at_half_size = (self._own(self._u(order), self._v(order), h_factor) for h_factor in (1, 0.5))
            measured[name] = weight / self._larger_stiffness
            measured[f"{name}_power"] = np.log2(at_half_size / weight)
        heights = self._sampler.heights
        measured["moment_penalty"] = self._own(self._u(2), self._v(2)) / (self._larger_stiffness * heights)

        of_u, of_v = (self._jets.along(1, self._direction, component, 0) for component in (self._trial, self._test))
        bend = self._jets.tensor(np.eye(self._jets.dimension), self._trial, 0) - self._u(2)
        weights = np.abs(self._own(of_u, of_v)) * heights + np.abs(self._own(bend, self._as_test(bend))) / heights
        round_off = 1e-12 * (1 + np.abs(measured["penalty"]) * heights + np.abs(measured["moment_penalty"]))
        measured["tangential_terms"] = 1.0 * (weights / self._larger_stiffness > round_off)
        return measured

    def _terms_of_jumps(self, needs_shear: bool) -> dict[str, np.ndarray]:
        """Measure the terms that only a v with jumps, or with values on the boundary, feels."""
        count = len(self._is_inner)
        third = self._u(3, 0) - self._u(3, 1)  # the two normals are opposite
        measured = {
            "shear_factor": self._own(third, self._v(0)) / self._stiffness[0],
            "twist_misfit": np.zeros(count),
            "shear_misfit": np.zeros((count, len(_ORDERS))),
        }
        has_shear = any((3, 0) in self._sampler.orders[name] for name in FACET_TYPES)
        if not (needs_shear or has_shear):
            return measured
        for side, component in product(_SIDES, self._components):
            is_there = self._is_inner | (side == 0)
            slope, twist = (self._jets.along(order, self._direction, self._test, side) for order in (1, 2))
            u = self._smooth(2, component)
            due = -self._sign * self._sampler.in_cells(u[side], twist, side)
            misfit = self._misfit(self._plain_terms(u, slope), due, 1)
            measured["twist_misfit"] = np.maximum(measured["twist_misfit"], np.where(is_there, misfit, 0))
            for p in _ORDERS if has_shear else ():
                u = self._smooth(p, component)
                divergence = self._sampler.moment_divergence(u[side], self._test, side)
                due = self._sign * (divergence - self._sampler.in_cells(u[side], self._v(1, side), side))
                misfit = np.where(is_there, self._misfit(self._plain_terms(u, self._v(0, side)), due), 0)
                measured["shear_misfit"][:, p] = np.maximum(measured["shear_misfit"][:, p], misfit)
        return measured

    def _plain_terms(self, u: Sequence[Jet], v: Jet) -> _Sum:
        terms = [self._own(jet, v) for jet in u]
        return _Sum(np.sum(terms, axis=0), np.abs(terms).sum(axis=0))


def _random_symmetric(random: np.random.Generator, dimension: int, order: int) -> np.ndarray:
    tensor = random.uniform(0.5, 1.5, (dimension,) * order) * random.choice([-1, 1], (dimension,) * order)
    return np.mean([np.transpose(tensor, axes) for axes in permutations(range(order))], axis=0)
