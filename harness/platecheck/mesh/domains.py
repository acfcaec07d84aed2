"""The built-in initial meshes. Those of the benchmarks are the paper's."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from platecheck.errors import InputError, unknown
from platecheck.mesh.kinds import QUADRILATERAL, TRIANGLE, CellType
from platecheck.mesh.refine import triangulated
from platecheck.mesh.topology import Mesh, cross

Point = tuple[float, float]
Cells = list[tuple[Point, ...]]

_AROUND_ORIGIN: list[Point] = [(1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0)]


def domain(name: str, cell_type: str) -> Mesh:
    if name not in DOMAINS:
        raise unknown("domain", name, DOMAINS)
    mesh = DOMAINS[name](cell_type)
    if mesh.cell_type == cell_type:
        return mesh
    if cell_type == "quadrilateral":
        raise InputError(f"the domain {name} has triangles only")
    return triangulated(mesh)


def grid(xs: Sequence[float], ys: Sequence[float]) -> Mesh:
    """The rectangles between these lines."""
    return _join(_rectangles(xs, ys), QUADRILATERAL)


def _rectangles(xs: Sequence[float], ys: Sequence[float]) -> Cells:
    return [
        ((left, low), (right, low), (right, high), (left, high))
        for low, high in pairwise(ys)
        for left, right in pairwise(xs)
    ]


def _fan(centre: Point, rim: Sequence[Point]) -> Cells:
    return [(centre, *side) for side in pairwise(rim)]


def _lshape(cell_type: str) -> Mesh:
    return _join(_fan((0, 0), _AROUND_ORIGIN[1:])) if cell_type == "triangle" else _three_squares()


def _three_squares() -> Mesh:
    return _join(_rectangles([-1, 0, 1], [-1, 0, 1])[:3], QUADRILATERAL)


def _dumbbell() -> Mesh:
    half = _fan((0, 0), [(1, 0), *_AROUND_ORIGIN[:6]])
    half += _fan((0.5, -0.5), [(1, -0.5), (1, 0), (0, 0), (0, -1), (0.5, -1)])
    half += _fan(
        (0.75, -0.75), [(1, -1), (1, -0.75), (1, -0.5), (0.5, -0.5), (0.5, -1), (0.75, -1), (1, -1)]
    )
    for first, second, third, fourth in _rectangles([1, 1.25, 1.5, 1.75, 2], [-1, -0.75]):
        half += [(first, second, fourth), (second, third, fourth)]
    mirrored = [tuple((4 - x, y) for x, y in reversed(cell)) for cell in half]
    return _join(half + mirrored, slits=[(-1, 0)])


def _four_slit() -> Mesh:
    lines = [-1, -0.5, 0, 0.5, 1]
    cells: Cells = []
    for square in _rectangles(lines, lines):
        # The diagonals join the points with an odd 2(x + y).
        first, *others = square if sum(square[0]) % 1 else (*square[1:], square[0])
        cells += _fan(first, others)
    return _join(cells, slits=[(-1, 0), (1, 0), (0, -1), (0, 1)])


def _join(cells: Cells, cell_type: CellType = TRIANGLE, slits: Sequence[Point] = ()) -> Mesh:
    """Make equal points one vertex, except at the mouths of `slits` that point to the origin."""
    corners = np.array(cells, float)
    bank = np.zeros(corners.shape[:2])
    for mouth in np.array(slits, float):
        bank += (corners == mouth).all(axis=2) * np.sign(cross(mouth, corners.mean(axis=1)))[
            :, None
        ]
    keys, index = np.unique(np.dstack([corners, bank]).reshape(-1, 3), axis=0, return_inverse=True)
    return Mesh(keys[:, :2].copy(), index.reshape(bank.shape), cell_type)


DOMAINS: dict[str, Callable[[str], Mesh]] = {
    "square": lambda _: grid([0, 1], [0, 1]),
    "rectangle": lambda _: grid([0, 1, 2], [0, 1]),
    "graded": lambda _: grid([0, 1 / 64, 1 / 16, 1 / 4, 1], [0, 1 / 8, 1 / 2]),
    "lshape": _lshape,
    "lshape-parallel": lambda _: _three_squares(),
    "cusp": lambda _: _join(_fan((0, 0), _AROUND_ORIGIN)),
    "dumbbell": lambda _: _dumbbell(),
    "four-slit": lambda _: _four_slit(),
}
