"""Functions and meshes as plain arrays, which reports draw and ParaView opens."""

import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from platecheck.arrays import Floats, Ints
from platecheck.output.vtu import write_vtu as write_vtu


@dataclass(frozen=True, eq=False)
class Picture:
    """Of the pictures for one `slot`, the output keeps the one with the highest `rank`."""

    slot: str
    rank: float
    title: str
    label: str
    kind: str
    """What `values` belong to: "points", "edges" or "cells". "mesh" has none.

    "signed" and "mode" are "points" with colours that part at 0. "boundary" and "supports" are for edges whose
    values are places in the comma-separated `label`, or −1 for the mesh's other edges.
    """
    points: Floats
    elements: Ints
    """Indices into `points`: triangles, edges or cells."""
    values: Floats

    def save(self, path: Path) -> None:
        """As `numpy.savez_compressed` does, but at the quickest level."""
        arrays = {
            "points": self.points,
            "elements": self.elements.astype(np.int32),
            "values": self.values,
        }
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for name, array in arrays.items():
                with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
                    np.save(file, array, allow_pickle=False)
