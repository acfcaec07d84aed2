"""Reading a Triangulation, and as a script, generating one. It needs no package but PyDealII."""

import json
import re
import sys
from collections import defaultdict
from typing import Any

MOST_CELLS = 250_000
_MOST_BYTES = 1_000_000_000
# By the number of corners. deal.II numbers those of a quadrilateral lexicographically.
_AROUND = {3: (0, 1, 2), 4: (0, 1, 3, 2)}
_FACES = {3: ((0, 1), (1, 2), (2, 0)), 4: ((0, 2), (1, 3), (0, 1), (2, 3))}


def read(triangulation: Any) -> dict[str, Any]:
    """The fields of a `SourceMesh`, with the boundary ids as tags."""
    if (triangulation.dim(), triangulation.spacedim()) != (2, 2):
        raise ValueError("a plate needs a triangulation with dim = spacedim = 2")
    points: dict[int, list[float]] = {}
    cells, tags = [], defaultdict(list)
    for cell in triangulation.active_cells():
        corners = [cell.vertex_index(corner) for corner in range(cell.n_vertices())]
        points |= {index: cell.get_vertex(corner).to_list() for corner, index in enumerate(corners)}
        cells.append([corners[corner] for corner in _AROUND[len(corners)]])
        if cell.at_boundary():
            for face, ends in zip(cell.faces(), _FACES[len(corners)], strict=True):
                if face.at_boundary():
                    tags[str(face.boundary_id)].append([corners[end] for end in ends])
    if not cells:
        raise ValueError("it has no cells")
    return {"vertices": [points.get(i, [0.0, 0.0]) for i in range(max(points) + 1)], "cells": cells, "tags": tags}


def generate(generator: str, arguments: list[Any] | dict[str, Any]) -> dict[str, Any]:
    from PyDealII import Release

    known = [name.removeprefix("generate_") for name in dir(Release.Triangulation) if name.startswith("generate_")]
    if (generator := generator.removeprefix("generate_")) not in known:
        raise ValueError(f"PyDealII has no generator {generator[:60]!r}. It has: {', '.join(known)}")
    triangulation = Release.Triangulation("2D")
    function = getattr(triangulation, f"generate_{generator}")
    # Boost.Python's docstring starts with name( (Type)self, (Type)parameter [, (Type)optional]) -> None
    types = {name.lower(): kind for kind, name in re.findall(r"\((\w+)\)(\w+)", function.__doc__.split("->")[0])[1:]}
    usage = f"{generator} takes {', '.join(f'{name} ({kind})' for name, kind in types.items())}"
    given = arguments if isinstance(arguments, dict) else dict(zip(types, arguments, strict=False))
    if len(given) < len(arguments) or set(given) != set(list(types)[: len(given)]):
        raise ValueError(f"{usage}. Only those at the end may be left out")

    def typed(name: str, value: Any) -> Any:
        if name in ("vertices", "corners"):
            return [typed("", corner) for corner in value]
        if types.get(name, "Point") == "Point" and len(value) != 2:
            raise TypeError
        return Release.Point(value) if types.get(name, "Point") == "Point" else value

    try:
        function(*(typed(name, given[name]) for name in types if name in given))
    except (TypeError, OverflowError, IndexError):
        raise ValueError(f"the arguments do not fit: {usage}") from None
    except RuntimeError as error:
        reason = re.search(r"(?s)Additional information:(.*?)(Stacktrace|-{20})", str(error))
        words = (reason[1] if reason else str(error)).split()
        raise ValueError(f"deal.II refuses these arguments: {' '.join(words)[:300]}") from None
    if triangulation.n_active_cells() > MOST_CELLS:
        raise MemoryError
    return read(triangulation)


def main() -> None:
    import resource

    resource.setrlimit(resource.RLIMIT_DATA, (_MOST_BYTES, resource.getrlimit(resource.RLIMIT_DATA)[1]))
    try:
        reply = generate(*json.load(sys.stdin))
    except MemoryError:
        reply = {"error": f"a generator may make {MOST_CELLS:,} cells at most. Refine with `levels`"}
    except ImportError as error:
        reply = {"error": f"PyDealII does not load ({error}): run `platecheck install pydealii`"}
    except ValueError as error:
        reply = {"error": str(error)}
    print("\n" + json.dumps(reply))


if __name__ == "__main__":
    main()
