"""Which guides the plots get."""

import pytest

from platecheck_reports.folder import read_folder
from platecheck_reports.plots import convergence_plots


@pytest.mark.parametrize(("case", "slopes"), [("smooth", [2, 2, 3, 4]), ("lshape", [None] * 4)])
def test_only_a_smooth_solution_gets_the_optimal_slopes(cli, case, slopes):
    outcome = cli("verify --cells tri --degree 3 --a 2 --levels 0,1 --backend reference", case)
    plots = convergence_plots(read_folder(outcome.folder))
    assert [curve.slope for plot in plots for curve in plot.curves] == slopes
