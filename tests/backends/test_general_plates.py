"""What a backend must do with any material, foundations, tension, walls and line loads."""

import numpy as np
import pytest

from platecheck.checks.probes import probe_rows
from platecheck.execution.tasks import unsupported
from tests.backends.test_conformance import support
from tests.general_plates import PLATES, ROWS, setup_of
from tests.plates import backends

COMPLETE = backends(lambda name: name != "dune")


@pytest.mark.parametrize("plate", PLATES)
@pytest.mark.parametrize("backend", COMPLETE)
def test_has_an_independent_implementations_values(solve, backend, plate):
    pairs = [(row, setup_of(row)) for row in ROWS if row.plate == plate]
    pairs = [(row, setup) for row, setup in pairs if not unsupported(setup, support(backend))]
    assert len(pairs) >= 4
    for row, setup in pairs:
        measured = solve(setup, backend)
        (probe,) = probe_rows(setup, backend, measured)
        assert measured.ndof == row.ndof
        found = [measured.eigenvalues[0, 1], *measured.compliance, probe.deflection]
        found.append(measured.spectra["vibration", 0].eigenvalues[0])
        expected = [row.lambda_1, row.compliance, row.deflection, row.vibration_1]
        np.testing.assert_allclose(found, expected, rtol=1e-8, err_msg=str(row))
