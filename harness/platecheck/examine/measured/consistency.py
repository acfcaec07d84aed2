"""Whether the terms of a measured form on its facets are those that its cell term asks for.

A mismatch in the terms that meet the jump of the slope leaves an error that does not fall with h,
so it is a failure. A term that may stand for something that is meant, such as a hinge, a stiffener
or a spring, is inconclusive.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from platecheck.arrays import Floats, Mask
from platecheck.examine.causes import Cause
from platecheck.examine.fitting.estimates import Estimate
from platecheck.examine.measured.boundary import (
    GROWING,
    VALUE_PENALTY_POWER,
    Boundary,
    has_weight,
)
from platecheck.examine.measured.material import (
    Materials,
    common_value,
    has_jump,
    variation_over_cell,
)
from platecheck.examine.measured.system import TOLERANCE, MeasuredSystem, differs, equals
from platecheck.examine.verdicts.faults import NEEDED, cause_of_means, poisson_fault
from platecheck.examine.verdicts.judgement import Fault, Judgement, failed, passed
from platecheck.examine.wording import MISSING_STIFFNESS, ratios_text

_WIDESPREAD = 0.3
"""A term on more than this share of the inner facets is no line of hinges or of stiffeners."""
_OVER_PENALISED_POWER = 1.5
_BY_RATES = "Only its errors on several meshes can judge it: use `platecheck verify --solver`"


class Finding(NamedTuple):
    """Something that is wrong with a form, or that may be."""

    fault: Fault
    facets: Mask
    """(facet, field): where it is."""
    is_certain: bool = True


class Consistency(NamedTuple):
    """The verdict on a measured form's consistency."""

    judgement: Judgement
    misfit: float
    """The largest relative difference between the means and what the cell term needs."""
    is_wrong: Mask
    """(facet,): where a fault is."""


def judge_consistency(
    system: MeasuredSystem, materials: Materials, boundary: Boundary
) -> Consistency:
    """Judge the terms on all facets."""
    inner = _Terms(system, materials, ~system.on_boundary & system.is_stiff, "interior")
    outer = _Terms(system, materials, boundary.has_slope, "boundary")
    findings = [
        *_inner_findings(inner),
        *_boundary_findings(outer, boundary),
        *_doubts_on_whole_form(system, materials),
    ]
    findings = [finding for finding in findings if finding.facets.any()]
    faults = [finding for finding in findings if finding.is_certain]
    is_wrong = np.any([np.zeros_like(inner.facets), *(f.facets for f in faults)], axis=(0, 2))
    facets = system.facets
    errors = np.fmax(np.abs(facets.means_factor - 1), facets.moment_misfit)[inner.facets]
    misfit = float(np.fmax.reduce(errors, initial=0))
    if faults:
        return Consistency(failed(finding.fault for finding in faults), misfit, is_wrong)
    if findings:
        judgement = failed(finding.fault for finding in findings)._replace(verdict="inconclusive")
        return Consistency(judgement, misfit, is_wrong)
    reason = f"on every {system.facet_name}, its terms are those that its cell term asks for"
    return Consistency(passed(reason), misfit, is_wrong)


@dataclass(frozen=True, eq=False)
class _Terms:
    """The facets of the interior or of the boundary that should have means."""

    system: MeasuredSystem
    materials: Materials
    facets: Mask
    place: str

    def finding(self, cause: Cause, text: str, facets: Mask, is_certain: bool = True) -> Finding:
        """Build a finding whose text ends with its place."""
        where = f" on {self.system.where(facets)}" if facets.any() else ""
        return Finding(Fault(cause, text + where), facets, is_certain)

    def doubt(self, text: str, facets: Mask) -> Finding:
        """Build a finding on a term that may be meant."""
        return self.finding(Cause.UNMODELLED_TERM, text, facets, is_certain=False)

    def is_widespread(self, facets: Mask) -> bool:
        """Tell whether a field has something on so many facets that it cannot be meant."""
        return bool((facets.sum(axis=0) > _WIDESPREAD * self.facets.sum(axis=0)).any())

    @cached_property
    def lacks_means(self) -> Mask:
        """Where the means add up to 0."""
        return self.facets & equals(self.system.facets.means_factor, 0)

    def of_wrong_factor(self, facets: Mask) -> Iterator[Finding]:
        """Yield the fault of means that are neither right nor missing, on some of these facets."""
        system = self.system
        factors = system.facets.means_factor
        is_off = facets & differs(factors, 1) & differs(factors, 0)
        if not is_off.any():
            return
        shown = facets & is_off.any(axis=0)
        count = int(shown.sum())
        ratios = Estimate(factors[shown], np.full(count, TOLERANCE), np.ones(count, bool))
        centres = system.facets.centres[np.nonzero(shown)[0]]
        subject = f"the {self.place} consistency terms"
        text = ratios_text(system, subject, ratios, NEEDED, centres, system.facet_name)
        text += system.for_fields(is_off)
        if equals(factors * system.facets.stiffness[:, :, 0], 1)[is_off].all():
            yield Finding(Fault(Cause.STIFFNESS_MISSING, text + MISSING_STIFFNESS), is_off)
        elif self._is_approximate(np.abs(factors - 1), is_off) and not ratios.is_uniform:
            text += ", as if they had an approximation of the cells' stiffness"
            yield Finding(Fault(Cause.APPROXIMATE_STIFFNESS, text), is_off, is_certain=False)
        else:
            if (has_jump(system) | ~is_off).all():
                text += ". The material jumps there, so take the mean of the two sides' M_nn"
            yield Finding(Fault(cause_of_means(ratios), text), is_off)

    def of_other_moment(self, facets: Mask) -> Iterator[Finding]:
        """Yield the fault of means that have another material than the cells, but for a factor."""
        measured = self.system.facets
        misfit = measured.moment_misfit
        if self.place == "interior":
            misfit = np.fmax(misfit, measured.coupling_misfit)
        is_off = facets & ~self.lacks_means & (misfit > TOLERANCE)
        if not is_off.any():
            return
        in_cells = common_value(self.materials.poisson[is_off])
        in_means = common_value(measured.means_poisson[is_off].round(9))
        if abs(in_cells - in_means) > TOLERANCE:
            yield self.finding(*poisson_fault(in_cells, in_means), is_off)
        elif self._is_approximate(misfit, is_off & differs(measured.means_factor, 1)):
            text = "the means have an approximation of the cells' material"
            yield self.finding(Cause.APPROXIMATE_STIFFNESS, text, is_off, is_certain=False)
        else:
            text = f"the means differ by up to {misfit[is_off].max():.1%} from the cell term's M_nn"
            yield self.finding(Cause.MEANS_OF_ANOTHER_MOMENT, text, is_off)

    def of_missing_means(self, facets: Mask) -> Iterator[Finding]:
        """Yield the fault of these facets, which have some terms but no means."""
        measured = self.system.facets
        is_jump = facets & differs(measured.one_sided_weight, 0)
        text = (
            "the consistency terms have a jump in place of the mean: the two sides' normals are "
            "opposite, so avg(H*n) is half the jump of H n. Write avg(dot(H*n, n)). That is so"
        )
        yield self.finding(Cause.MEAN_IS_JUMP, text, is_jump)
        is_transposed = facets & ~is_jump & differs(measured.transpose_factor, 0)
        text = "J(u,v) is missing, and only J(v,u) is there,"
        yield self.finding(Cause.MATRIX_TRANSPOSED, text, is_transposed)

        has_penalty_only = facets & ~is_jump & ~is_transposed
        fineness = (self.system.size / measured.heights[:, None]) ** 2
        is_huge = ~(measured.penalty_power > GROWING) & (self.system.sigma > 0.01 * fineness)
        is_over = has_penalty_only & ((measured.penalty_power > _OVER_PENALISED_POWER) | is_huge)
        text = f"it is an over-penalised method, which needs no consistency terms. {_BY_RATES}"
        yield Finding(Fault(Cause.OVER_PENALISED, text), is_over, is_certain=False)
        text = f"the {self.place} consistency terms are missing"
        yield self.finding(Cause.MEANS_MISSING, text, has_penalty_only & ~is_over)

    def _is_approximate(self, errors: Floats, facets: Mask) -> bool:
        allowed = variation_over_cell(self.system, self.materials)
        return bool(facets.any() and (errors <= allowed)[facets].all())


def _inner_findings(terms: _Terms) -> Iterator[Finding]:
    system = terms.system
    facets = system.facets
    is_inner = ~system.on_boundary
    if not terms.facets.any():
        text = f"the mesh has no inner {system.facet_name} at which to test it. Use a finer one"
        yield Finding(Fault(Cause.MESH_TOO_COARSE, text), np.ones_like(is_inner), False)
        return
    ends = is_inner & ~system.is_stiff & (np.abs(facets.stiffness).max(axis=2) > 0)
    yield terms.doubt("the fourth-order term ends, or is not finite,", ends)

    has_no_moments = equals(facets.one_sided_weight, 0) & equals(facets.transpose_factor, 0)
    has_penalty = has_weight(system, facets.penalty, 1)
    is_bare = terms.lacks_means & has_no_moments & ~has_penalty
    is_hinge = terms.lacks_means & has_no_moments & ~(facets.penalty_power > GROWING)
    if terms.is_widespread(is_bare):
        # With a term of second order, the cell term may only be there to stabilise that.
        is_certain = not {(1, 1), (1, 0), (2, 0)} & set(system.outline.cell_orders)
        text = "the form has no terms between cells, so nothing resists a kink"
        yield terms.finding(Cause.FACET_TERMS_MISSING, text, is_bare, is_certain)
        is_hinge = is_bare
    elif terms.is_widespread(is_hinge):
        is_hinge = np.zeros_like(is_hinge)
    else:
        yield terms.doubt("it has no means, as a hinge would,", is_hinge)

    yield from terms.of_missing_means(terms.lacks_means & ~is_hinge)
    yield from terms.of_wrong_factor(terms.facets)
    yield from terms.of_other_moment(terms.facets)
    yield from _stray_terms(terms)
    yield from _terms_of_jumps(terms)


def _stray_terms(terms: _Terms) -> Iterator[Finding]:
    """Yield the terms that do not vanish for a smooth u, and are not the means."""
    is_stray = terms.system.facets.stray_terms > TOLERANCE
    for p, q in np.argwhere(is_stray[terms.facets].any(axis=0)):
        facets = terms.facets & is_stray[:, :, p, q]
        if q == 1 and p < 2 and (p, 2) in terms.system.outline.cell_orders:
            part = "the slope of u" if p else "u itself"
            text = (
                f"the cell term's moment M has a part in {part}, "
                "and the terms in [∂ₙv] do not match that part of M_nn"
            )
        elif (p, q) == (1, 1):
            text = (
                "a term in the slopes of u and v does not vanish for a smooth u. The slope's jump "
                "is jump(grad(u), n), and jump(dot(grad(u), n)) is twice its mean. The term is"
            )
        else:
            text = f"a term with {p} derivatives of u and {q} of v does not suit the cell term"
        # One of lower order may come from a coefficient that has kinks, and fall with h.
        is_of_bending = q == 1 or p + q >= 3
        if is_of_bending and terms.is_widespread(facets):
            yield terms.finding(Cause.STRAY_FACET_TERM, text, facets)
        else:
            yield terms.doubt(text, facets)


def _terms_of_jumps(terms: _Terms) -> Iterator[Finding]:
    """Yield what is wrong with the further terms that discontinuous elements need.

    For the degree 2, leaving out the shear force costs no more than the method's own error.
    """
    system = terms.system
    facets = system.facets
    fields = system.outline.fields
    may_jump = terms.facets & [not field.is_continuous for field in fields]
    needs_shear = may_jump & [field.degree > 2 for field in fields]
    misfits = {
        "the twisting moment's term M_nt [∂ₜv]": may_jump & (facets.twist_misfit > TOLERANCE),
        "the shear force's term (div M)·n [v]": needs_shear
        & (differs(facets.shear_factor, 1) | (facets.shear_misfit[:, :, 3] > TOLERANCE)),
    }
    for term, is_off in misfits.items():
        is_certain = (is_off & ~has_jump(system)).any()
        yield terms.finding(Cause.WRONG_SHEAR_TERMS, f"{term} is wrong", is_off, bool(is_certain))
    lacks_flux = needs_shear & (facets.shear_misfit[:, :, :3] > TOLERANCE).any(axis=2)
    yield terms.doubt("the terms in [v] lack a part of the cell term's flux", lacks_flux)

    is_large = facets.value_penalty * facets.heights[:, None] ** 3 > 0.1
    is_growing = facets.value_penalty_power > VALUE_PENALTY_POWER
    is_firm = is_growing if system.shows_mesh_size else is_large
    yield terms.doubt("the penalty on [u] does not grow like h⁻³", may_jump & ~is_firm)


def _boundary_findings(terms: _Terms, boundary: Boundary) -> Iterator[Finding]:
    system = terms.system
    facets = system.facets
    has_moment_term = system.on_boundary & differs(facets.moment_penalty, 0)
    is_between = differs(facets.means_factor, 1) & (np.abs(facets.means_factor - 0.5) < 0.5)
    is_coupled = terms.facets & (facets.coupling_misfit > TOLERANCE)
    is_other = is_coupled | (has_moment_term & is_between)
    yield terms.doubt("it has a condition that mixes the slopes and the moments", is_other)
    plain = terms.facets & ~is_other

    is_stray = plain & terms.lacks_means & ~boundary.is_held & equals(facets.transpose_factor, 0)
    is_stray &= (facets.penalty_power < _OVER_PENALISED_POWER) & system.are_conditions_known
    text = "it has penalty terms on a free edge, or a guided edge without consistency terms:"
    yield terms.finding(Cause.PENALTY_ON_FREE_EDGE, text, is_stray)
    yield from terms.of_missing_means(plain & terms.lacks_means & ~is_stray)
    yield from terms.of_wrong_factor(plain)
    # Where u is imposed, its derivatives along the facet are data.
    for finding in terms.of_other_moment(plain & ~boundary.is_held):
        yield finding._replace(is_certain=finding.is_certain and system.are_conditions_known)

    text = "it has a term ∫ ∂ₙₙu ∂ₙₙv where ∂ₙₙu is not given,"
    yield terms.finding(Cause.STRAY_MOMENT_TERM, text, has_moment_term & plain)
    is_idle = plain & ~has_weight(system, facets.penalty, 1) & equals(facets.transpose_factor, 0)
    yield terms.doubt("it has the means alone, which impose no condition,", is_idle)
    is_stiffened = system.on_boundary & ~boundary.is_held & (facets.tangential_terms > 0)
    yield terms.doubt("it has terms along the boundary, as a beam would,", is_stiffened)
    yield terms.doubt("it has a term ∫ ∂ₙₙu ∂ₙₙv", has_moment_term & ~terms.facets)
    if not system.shows_mesh_size:
        text = "it has a stiff rotational spring, or else a penalty without consistency terms,"
        yield terms.doubt(text, boundary.has_rotational_spring & (system.sigma > 1))
    yield from _weak_values(terms, boundary)


def _weak_values(terms: _Terms, boundary: Boundary) -> Iterator[Finding]:
    """Yield what is wrong with the terms that impose u weakly."""
    system = terms.system
    facets = system.facets
    needs_shear = boundary.is_weak & [field.degree > 2 for field in system.outline.fields]
    has_shear = needs_shear & differs(facets.shear_factor, 0)
    is_wrong = has_shear & differs(facets.shear_factor, 1)
    text = "the shear force's term (div M)·n v has a wrong factor"
    yield terms.finding(Cause.WRONG_SHEAR_TERMS, text, is_wrong)

    is_off = (facets.shear_misfit[:, :, 2:] > TOLERANCE).any(axis=2)
    is_off |= ~boundary.has_slope & (facets.twist_misfit > TOLERANCE)
    is_off |= ~boundary.has_slope & (facets.shear_misfit[:, :, 1] > TOLERANCE)
    is_growing = facets.value_penalty_power > GROWING
    is_soft = is_growing & (facets.value_penalty_power < VALUE_PENALTY_POWER)
    is_doubtful = (has_shear & is_off) | (needs_shear & ~has_shear & is_growing)
    is_doubtful |= boundary.is_weak & (is_soft | ~(facets.value_penalty > 0))
    text = "u is imposed weakly, but not by all of Nitsche's terms, which may cost accuracy,"
    yield terms.finding(Cause.WEAK_BOUNDARY_VALUES, text, is_doubtful & ~is_wrong, False)


def _doubts_on_whole_form(system: MeasuredSystem, materials: Materials) -> Iterator[Finding]:
    outline = system.outline
    everywhere = np.ones_like(system.on_boundary)
    twist_factor = common_value(materials.twist_factor[system.is_stiff].round(9))
    if any(math.isclose(twist_factor, slip, abs_tol=TOLERANCE) for slip in (0, 0.5, 2)):
        cause = Cause.MIXED_DERIVATIVE_ONCE if twist_factor == 0.5 else Cause.WRONG_MIXED_DERIVATIVE
        text = (
            f"the cell term has {twist_factor:g} times the u_xy v_xy of an isotropic plate, "
            "which is a usual slip. If you meant that material, the form is consistent"
        )
        yield Finding(Fault(cause, text), everywhere, is_certain=False)
    if outline.reduced_terms:
        text = f"its quadrature is not exact for the {' and the '.join(outline.reduced_terms)}"
        yield Finding(Fault(Cause.REDUCED_QUADRATURE, f"{text}. {_BY_RATES}"), everywhere, False)
    if outline.other_integrals:
        text = f"it has integrals of the type {', '.join(outline.other_integrals)}"
        yield Finding(Fault(Cause.UNMODELLED_TERM, text), everywhere, is_certain=False)
