"""Forms whose verdicts are known from the theory. This runs in Firedrake's Python.

    python named_forms.py GROUP FOLDER

writes each captured form of a group as `NAME.system`, or the reason for its refusal as `NAME.txt`.
The forms of a group differ only in constants, so they are compiled once.
"""

import sys
from pathlib import Path

import firedrake as fd
from steady_constant import SteadyConstant
from ufl import Identity, avg, div, dot, dS, ds, dx, grad, inner, jump

from platecheck.backend import Unsuited, wire
from platecheck_backends.firedrake.capture import captured

SOUND = {"poisson": 0.3, "means": 1, "jumps": 0, "penalty": 20, "over_penalty": 0, "spring": 0}


def plate_on(mesh):
    """Return a form that is clamped on x = 0 and may have a rotational spring on x = 1, and its constants."""
    c = {name: SteadyConstant(value) for name, value in SOUND.items()}
    space = fd.FunctionSpace(mesh, "CG", 2)
    u, v = fd.TrialFunction(space), fd.TestFunction(space)
    n, h = fd.FacetNormal(mesh), fd.CellDiameter(mesh)

    def moment(w):
        return (1 - c["poisson"]) * grad(grad(w)) + c["poisson"] * div(grad(w)) * Identity(len(n))

    def across(w):
        return dot(moment(w) * n, n)

    def mean(w):
        return c["means"] * avg(across(w)) + c["jumps"] * dot(avg(moment(w) * n), n("+"))

    weight = c["penalty"] / h + c["over_penalty"] / h**3
    kink_u, kink_v, u_n, v_n = jump(grad(u), n), jump(grad(v), n), dot(grad(u), n), dot(grad(v), n)
    form = inner(moment(u), grad(grad(v))) * dx
    form += (avg(weight) * kink_u * kink_v - mean(u) * kink_v - kink_u * mean(v)) * dS
    form += (2 * weight * u_n * v_n - (c["means"] + c["jumps"]) * (across(u) * v_n + u_n * across(v))) * ds(1)
    return form + c["spring"] * u_n * v_n * ds(2), c


def variants(mesh, **changes):
    """Yield each variant's name, form and conditions. Its entry "held" lists the sides on which u is 0."""
    form, constants = plate_on(mesh)
    for name, change in changes.items():
        for key, constant in constants.items():
            constant.assign((SOUND | change)[key])
        yield name, form, fd.DirichletBC(form.arguments()[0].function_space(), 0, change.get("held", 1))


def plane():
    return variants(
        fd.UnitSquareMesh(4, 4),
        cantilever={},
        laplacian_free={"poisson": 1},
        laplacian_held={"poisson": 1, "held": "on_boundary"},
        over_penalised={"means": 0, "penalty": 0, "over_penalty": 1},
        jump_for_mean={"means": 0, "jumps": 1},
        spring={"spring": 5, "held": (1, 2)},
    )


def line():
    return variants(fd.UnitIntervalMesh(5), sound={"held": (1, 2)}, halved={"means": 0.5}, soft={"penalty": 0.1})


def solid():
    return variants(fd.UnitCubeMesh(2, 2, 2), sound={"penalty": 60}, halved={"penalty": 60, "means": 0.5})


def refused():
    square = fd.UnitSquareMesh(2, 2)
    spaces = {
        "morley": fd.FunctionSpace(square, "Morley", 2),
        "argyris": fd.FunctionSpace(square, "Argyris", 5),
        "extruded": fd.FunctionSpace(fd.ExtrudedMesh(fd.UnitIntervalMesh(2), 2), "CG", 2),
        "sphere": fd.FunctionSpace(fd.UnitOctahedralSphereMesh(), "CG", 2),
    }
    for name, space in spaces.items():
        yield name, inner(grad(grad(fd.TrialFunction(space))), grad(grad(fd.TestFunction(space)))) * dx, None
    pair = fd.FunctionSpace(square, "CG", 2) * fd.FunctionSpace(square, "CG", 2)
    (u, m), (v, q) = fd.TrialFunctions(pair), fd.TestFunctions(pair)
    yield "mixed", (m * q - inner(grad(u), grad(q)) + inner(grad(m), grad(v))) * dx, None


def main(group, folder):
    for name, form, conditions in {each.__name__: each for each in (plane, line, solid, refused)}[group]():
        try:
            wire.write(Path(folder, f"{name}.system"), captured(form, None, conditions).to_entries())
        except Unsuited as error:
            Path(folder, f"{name}.txt").write_text(str(error))


if __name__ == "__main__":
    main(*sys.argv[1:])
