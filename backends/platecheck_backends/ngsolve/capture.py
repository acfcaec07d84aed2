"""Taking the plate from a user's NGSolve code.

NGSolve has no call that solves: scripts write `u.vec.data = inverse * f.vec`. So the solution is
looked for afterwards, among the space's grid functions.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import netgen.meshing
import ngsolve as ng
import numpy as np

from platecheck.backend import Captured, Unsuited, Watch
from platecheck_backends.ngsolve.systems import Plate, compressed, fixed_by, plate_of, values

_SOLVES = 1e-5  # the largest relative residual that an iteration may have left
_LATEST = 20  # of the loads on one space
_NO_SOLUTION = "None of the script's grid functions could be told to be the solution"


def captured(form: Any, load: Any = None, conditions: Any = None, solution: Any = None) -> Captured:
    """`conditions` is a grid function with the boundary values, which are 0 without it."""
    if isinstance(form, ng.comp.SumOfIntegrals):
        form = ng.BilinearForm(form)
    if not isinstance(form, ng.BilinearForm):
        raise Unsuited(f"expected a BilinearForm, not {type(form).__name__}")
    if not (conditions is None or isinstance(conditions, ng.GridFunction)):
        raise Unsuited("the third argument must be a GridFunction with the boundary values")
    plate = plate_of(form)
    if load is not None:
        copy = ng.LinearForm(form.space)
        for integrator in load.integrators if isinstance(load, ng.LinearForm) else [load]:
            copy += integrator
        plate = replace(plate, load=values(copy.Assemble().vec))
    given = conditions or (solution if isinstance(solution, ng.GridFunction) else ng.GridFunction(form.space))
    solution = values(solution.vec) if isinstance(solution, ng.GridFunction) else solution
    return replace(plate, fixed_values=values(given.vec)[plate.fixed], solution=solution)


@dataclass
class _Assembled:
    form: Any
    plate: Captured
    place: str
    is_inverted: bool = False
    solved: Captured | None = None
    """The plate with a function that was seen to solve it."""


@dataclass
class _Ledger:
    """What the script has made. Python's objects for these take no attributes and no weak references."""

    with_hessians: dict[int, Any] = field(default_factory=dict)
    """Forms and integrators, by id."""
    functions: list[Any] = field(default_factory=list)
    interpolated: list[np.ndarray] = field(default_factory=list)
    """What `Set` has left in a function, which is therefore no solution."""
    loads: list[tuple[Any, np.ndarray]] = field(default_factory=list)
    """Each linear form as it was assembled: scripts change its vector."""
    plates: list[_Assembled] = field(default_factory=list)
    passed_over: Any = None
    """The latest form whose size was not wanted."""


def watch(watch: Watch) -> None:
    ledger = _Ledger()

    def building(original: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        made = original(*arguments, **options)
        if any(id(term) in ledger.with_hessians or _has_hessians(term) for term in (*arguments, *options.values())):
            owner = arguments[0] if made is None else made
            ledger.with_hessians[id(owner)] = owner
        return made

    def assembling(original: Callable[..., Any], form: Any, *arguments: Any, **options: Any) -> Any:
        if id(form) in ledger.with_hessians:
            if any(known.form is form or known.form.space is not form.space for known in ledger.plates):
                settle()
            with watch.looking():  # the script may go on to use the same function for this form
                _find_solutions(ledger)
            size, is_residual = form.space.ndof, original.__name__ == "AssembleLinearization"
            with watch.looking():
                plate = plate_of(form, is_residual) if watch.wants(size) else None
                watch.assembled(size, plate)
                if plate:
                    ledger.plates.append(_Assembled(form, plate, watch.place()))
                elif form is not ledger.passed_over:  # solvers assemble again
                    watch.solved(size, None)
                    ledger.passed_over = form
        return original(form, *arguments, **options)

    def assembling_load(original: Callable[..., Any], form: Any, *arguments: Any, **options: Any) -> Any:
        outcome = original(form, *arguments, **options)
        ledger.loads.append((form, values(form.vec)))
        return outcome

    def creating(original: Callable[..., Any], function: Any, *arguments: Any, **options: Any) -> None:
        original(function, *arguments, **options)
        ledger.functions.append(function)

    def interpolating(original: Callable[..., Any], function: Any, *arguments: Any, **options: Any) -> Any:
        outcome = original(function, *arguments, **options)
        ledger.interpolated.append(values(function.vec))
        return outcome

    def inverting(original: Callable[..., Any], matrix: Any, *arguments: Any, **options: Any) -> Any:
        free = next((given for given in (*arguments, *options.values()) if isinstance(given, ng.BitArray)), None)
        if ledger.plates and type(matrix) is ng.la.SparseMatrixd and matrix.height == ledger.plates[-1].plate.size:
            with watch.looking():
                _note_inverse(ledger.plates, matrix, free)
        return original(matrix, *arguments, **options)

    def refining(original: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        settle()
        return original(*arguments, **options)

    def settle() -> None:
        """Before the functions are resized or used again."""
        with watch.looking():
            _find_solutions(ledger)
            # Beside a form that an iteration has solved, an inverse is that of a preconditioner.
            has_iteration = any(known.solved and not known.is_inverted for known in ledger.plates)
            for known in ledger.plates:
                plate = known.solved or _with_guessed_solution(known, ledger)
                is_used = plate.solution is not None or known.is_inverted
                if known.solved or (is_used and not has_iteration):
                    watch.solved(plate.size, plate, known.place)
        ledger.plates = []

    for name in ("__init__", "__iadd__", "Add"):
        watch.wrap(ng.BilinearForm, name, building)
    watch.wrap(ng, "SymbolicBFI", building)
    watch.wrap(ng.BilinearForm, "Assemble", assembling)
    watch.wrap(ng.BilinearForm, "AssembleLinearization", assembling)
    watch.wrap(ng.LinearForm, "Assemble", assembling_load)
    watch.wrap(ng.GridFunction, "__init__", creating)
    watch.wrap(ng.GridFunction, "Set", interpolating)
    watch.wrap(ng.GridFunction, "Interpolate", interpolating)
    watch.wrap(ng.BaseMatrix, "Inverse", inverting)
    watch.wrap(ng.Mesh, "Refine", refining)
    watch.wrap(netgen.meshing.Mesh, "Refine", refining)
    watch.at_end(settle)


def _has_hessians(term: Any) -> bool:
    return isinstance(term, ng.comp.SumOfIntegrals | ng.CF) and "trial-function diffop = hesse" in str(term)


def _note_inverse(plates: list[_Assembled], matrix: Any, free: Any) -> None:
    """The inverse says which dofs are really fixed, and whether the matrix was changed."""
    fixed, rows = np.zeros(0, int) if free is None else fixed_by(free), compressed(matrix)
    own = [known for known in plates if known.form.mat is matrix]
    known = (own or plates)[-1]
    if own and known.form.condense:
        known.plate = replace(known.plate, fixed=np.setdiff1d(fixed, _condensed(known.form.space)))
    elif own or known.plate.is_part_of(rows, fixed):
        known.plate = replace(known.plate, fixed=fixed).solved_with(rows)
    else:
        return
    known.is_inverted = True


def _condensed(space: Any) -> np.ndarray:
    return np.setdiff1d(fixed_by(space.FreeDofs(True)), fixed_by(space.FreeDofs()))


def _find_solutions(ledger: _Ledger) -> None:
    """Give each plate the function that solves its system with one of the loads, if there is one."""
    for known in ledger.plates:
        plate = known.plate
        assembled = _loads_of(known, ledger)[-_LATEST:]
        loads = [load for form, first in assembled for load in (first, values(form.vec))]
        loads += [*([] if plate.load is None else [plate.load]), np.zeros(plate.size)]
        pairs = [(_residual(plate, u, load), u, load) for u in _computed(known, ledger) for load in loads]
        if pairs and (best := min(pairs, key=lambda pair: pair[0]))[0] < _SOLVES:
            known.solved = replace(plate, solution=best[1], load=best[2], fixed_values=best[1][plate.fixed])


def _with_guessed_solution(known: _Assembled, ledger: _Ledger) -> Captured:
    """Take the only function that was computed, unless it may belong to another form."""
    plate, computed = known.plate, _computed(known, ledger)
    candidates = [other for other in ledger.plates if other.is_inverted or other.solved]
    is_last = candidates[-1] is known if candidates else len(ledger.plates) == 1
    if len(computed) == 1 and is_last:
        plate = replace(plate, solution=computed[0], load=None, fixed_values=computed[0][plate.fixed])
        loads = _loads_of(known, ledger)
        if len(loads) == 1:
            assert isinstance(plate, Plate)
            return replace(plate, load=loads[0][1], is_load_guessed=True)
        return plate
    return replace(plate, load=None, notes=(*plate.notes, _NO_SOLUTION))


def _loads_of(known: _Assembled, ledger: _Ledger) -> list[tuple[Any, np.ndarray]]:
    """List the linear forms on the plate's space, each with its vector as it was assembled."""
    on_space = [(form, load) for form, load in ledger.loads if form.space is known.form.space]
    return [(form, load) for form, load in on_space if len(load) == len(form.vec) == known.plate.size]


def _computed(known: _Assembled, ledger: _Ledger) -> list[np.ndarray]:
    """Return the values of the functions on the plate's space that are not 0 or interpolated."""
    functions = [values(function.vec) for function in ledger.functions if function.space is known.form.space]
    return [u for u in functions if len(u) == known.plate.size and u.any() and not _is_interpolant(u, ledger)]


def _is_interpolant(u: np.ndarray, ledger: _Ledger) -> bool:
    return any(np.array_equal(u, interpolant) for interpolant in ledger.interpolated)


def _residual(plate: Captured, u: np.ndarray, load: np.ndarray) -> float:
    """Relative to the load, with the boundary values moved into it."""
    is_free = np.ones(plate.size, bool)
    is_free[plate.fixed] = False
    residual, right_side = ((load - plate.times(v))[is_free] for v in (u, np.where(is_free, 0, u)))
    return float(np.linalg.norm(residual) / np.linalg.norm(right_side)) if right_side.any() else np.inf
