"""A constant for Firedrake whose value never has a form compiled again."""

import firedrake as fd


class SteadyConstant(fd.Constant):
    """UFL orders the operands of sums by their text, and that of Firedrake's own constant has its value."""

    def __repr__(self):
        return f"SteadyConstant({self.count():09d})"
