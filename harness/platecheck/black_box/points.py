"""Whether a solver's points are enough to measure its error."""

from platecheck.black_box.series import Series

_FEWEST = {"finest": 40, "coarser": 9}
"""Inner points: a little less than an 8 × 8 grid has, and what a 4 × 4 grid has."""
_WIDEST_HOLE = {"finest": 0.2, "coarser": 0.4}
"""These grids leave 0.18 and 0.35."""
_DISTORTION = 2


def flaw(series: Series, index: int) -> str:
    """What is wrong with the points of one level, or nothing."""
    level = series.levels[index]
    which = "finest" if level is series.levels[-1] else "coarser"
    spread, name = level.spread, f"level {level.setup.level}"
    if spread.inner_count < _FEWEST[which]:
        return (
            f"{name} has {spread.inner_count} points off the boundary, and needs {_FEWEST[which]}"
        )
    if spread.hole > _WIDEST_HOLE[which]:
        return f"{name}'s points are badly spread: none is near {level.setup.place(spread.hole_centre)}"
    if not 1 / _DISTORTION <= level.variation / series.target.variation <= _DISTORTION:
        return f"{name}'s points miss the shape of u, as they do where it vanishes"
    return ""
