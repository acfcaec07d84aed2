"""The local coordinate systems of Abaqus and Nastran."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from platecheck.arrays import Floats
from platecheck.errors import InputError


@dataclass(frozen=True, eq=False)
class Frame:
    origin: Floats
    axes: Floats
    """(axis, 3), orthonormal and right-handed."""

    @classmethod
    def spanned(cls, origin: Floats, along: Floats, towards: Floats, first: int = 0) -> "Frame":
        """The axis `first` points `along`, and the next one as far `towards` the other vector as it can."""
        normal = np.cross(along, towards)
        if not np.linalg.norm(normal) > 1e-12 * np.linalg.norm(along) * np.linalg.norm(towards):
            raise InputError("the points that define the coordinate system are in line")
        axes = np.array([along, np.cross(normal, along), normal])
        return cls(
            origin, np.roll(axes / np.linalg.norm(axes, axis=1, keepdims=True), first, axis=0)
        )

    def place(self, local: Sequence[float] | Floats) -> Floats:
        return self.origin + np.asarray(local) @ self.axes


GLOBAL = Frame(np.zeros(3), np.eye(3))


def cos_sin(degrees: float) -> tuple[float, float]:
    """Exact at right angles, so that a condition such as x == 0 holds there."""
    if degrees % 90 == 0:
        return ((1, 0), (0, 1), (-1, 0), (0, -1))[int(degrees // 90) % 4]
    return math.cos(math.radians(degrees)), math.sin(math.radians(degrees))


def cylindrical(radius: float, degrees: float, height: float) -> list[float]:
    cos, sin = cos_sin(degrees)
    return [radius * cos, radius * sin, height]


def spherical(radius: float, longitude: float, latitude: float) -> list[float]:
    cos, sin = cos_sin(latitude)
    return cylindrical(radius * cos, longitude, radius * sin)
