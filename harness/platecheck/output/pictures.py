"""Functions and meshes as plain arrays, which the reports draw."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from platecheck.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Picture:
    """One picture on the report's page."""

    slot: str
    """Of the pictures with the same slot, the output keeps the one with the highest `rank`."""
    rank: float
    title: str
    label: str
    """This names the values, beside their scale of colours."""
    kind: str
    """This says what the `values` belong to.

    - "points", "edges" or "cells": there is one value for each.
    - "signed" or "mode": the same as "points", with colours that part at 0.
    - "boundary" or "supports": each edge has an index into the comma-separated `label`, or −1.
    - "mesh": there are no values.
    """
    points: Floats
    """The coordinates are (point, 2)."""
    elements: Ints
    """The triangles, edges or cells are (element, corner), as indices into `points`."""
    values: Floats

    def save(self, path: Path) -> None:
        """Write the three arrays to an .npz file."""
        elements = self.elements.astype(np.int32)
        np.savez_compressed(path, points=self.points, elements=elements, values=self.values)
