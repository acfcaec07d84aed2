"""Where a plate is loaded at points, and which of its modes are wanted."""

from dataclasses import dataclass
from typing import NamedTuple

Point = tuple[float, float]


class PointLoad(NamedTuple):
    """A force acts at a single point, in the direction of a positive deflection."""

    at: Point
    force: float


@dataclass(frozen=True)
class Modes:
    """These many eigenvalues of each kind are wanted. It is false if none are."""

    vibration: int = 0
    buckling: int = 0
    compression: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """The membrane forces N_xx, N_yy and N_xy are positive in compression."""

    def __bool__(self) -> bool:
        return bool(self.vibration or self.buckling)
