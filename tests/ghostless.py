"""The DOLFINx worker with a classic fault: the edges between two ranks are left out."""

import numpy as np

from platecheck.backend import serve
from platecheck_backends.dolfinx.spaces import VERSIONS, DolfinxSpaces
from platecheck_backends.shared.ufl_forms import Forms
from platecheck_backends.shared.ufl_plate import Plate


class ForgetfulForms(Forms):
    def jump(self, v):
        return (1 - abs(self.owner("+") - self.owner("-"))) * super().jump(v)


class ForgetfulPlate(Plate):
    forms_type = ForgetfulForms


def solve(job):
    plate = ForgetfulPlate(job, DolfinxSpaces, VERSIONS)
    spaces = plate.spaces
    plate.forms.owner = spaces.from_cells(spaces.by_cell(np.full(len(spaces.own_cells), spaces.comm.rank)))
    return plate.run()


if __name__ == "__main__":
    serve(solve, DolfinxSpaces.comm)
