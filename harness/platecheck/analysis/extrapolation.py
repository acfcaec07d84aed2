"""The names under which `black_box` imports two functions of `sequences`."""

from platecheck.analysis.sequences import extrapolated_limit as limit
from platecheck.analysis.sequences import order_of_changes

__all__ = ["limit", "order_of_changes"]
