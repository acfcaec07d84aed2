"""A command's own plots, declared in the manifest for the reports to draw."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Chart:
    """A plot of the column `y` against `x`, from the rows of a table that match `where`."""

    title: str
    file: str
    x: str
    y: str
    label: str
    """The label of the vertical axis."""
    family: str = "degree"
    """The column that sets a curve's colour and marker."""
    variant: str = "backend"
    """The column that sets its dash pattern."""
    where: Mapping[str, object] = field(default_factory=dict)
    log_x: bool = True
    log_y: bool = True
    bound: str = ""
    """A column to draw as the theory's bound."""
    published: bool = False
    """Whether to draw the column `y`_published too."""
