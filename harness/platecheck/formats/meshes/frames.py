"""The local coordinate systems in which Abaqus and Nastran may give their nodes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from platecheck.arrays import Floats
from platecheck.errors import InputError

_SMALLEST_SINE = 1e-12  # of the angle between two vectors that are to span a plane


@dataclass(frozen=True, eq=False)
class Frame:
    """A Cartesian coordinate system, described in global coordinates."""

    origin: Floats
    axes: Floats
    """The unit vectors (axis, 3) are orthogonal and right-handed."""

    @classmethod
    def from_x_axis(cls, origin: Floats, x_axis: Floats, in_xy_plane: Floats) -> "Frame":
        """Build a frame from the direction of x, and a vector in its x-y plane with y > 0."""
        normal = np.cross(x_axis, in_xy_plane)
        least_area = _SMALLEST_SINE * np.linalg.norm(x_axis) * np.linalg.norm(in_xy_plane)
        if not np.linalg.norm(normal) > least_area:
            raise InputError("the points that define the coordinate system are in line")
        axes = np.array([x_axis, np.cross(normal, x_axis), normal])
        return cls(origin, axes / np.linalg.norm(axes, axis=1, keepdims=True))

    @classmethod
    def from_z_axis(cls, origin: Floats, z_axis: Floats, in_xz_plane: Floats) -> "Frame":
        """Build a frame from the direction of z, and a vector in its x-z plane with x > 0."""
        z, x, y = cls.from_x_axis(origin, z_axis, in_xz_plane).axes
        return cls(origin, np.array([x, y, z]))

    def to_global(self, local: Sequence[float] | Floats) -> Floats:
        """Return the global coordinates of a point that is given in this frame."""
        return self.origin + np.asarray(local) @ self.axes


GLOBAL = Frame(np.zeros(3), np.eye(3))


def cos_sin(degrees: float) -> tuple[float, float]:
    """Return the cosine and the sine of an angle.

    They are exact at right angles, so that a condition such as x == 0 holds there.
    """
    if degrees % 90 == 0:
        quarter_turns = int(degrees // 90) % 4
        return ((1, 0), (0, 1), (-1, 0), (0, -1))[quarter_turns]
    return math.cos(math.radians(degrees)), math.sin(math.radians(degrees))


def cylindrical(radius: float, degrees: float, height: float) -> list[float]:
    """Convert cylindrical coordinates to Cartesian ones."""
    cos, sin = cos_sin(degrees)
    return [radius * cos, radius * sin, height]


def spherical(radius: float, longitude: float, latitude: float) -> list[float]:
    """Convert spherical coordinates, with angles in degrees, to Cartesian ones."""
    cos, sin = cos_sin(latitude)
    return cylindrical(radius * cos, longitude, radius * sin)
