import pytest

from platecheck.fem.load_values import load_samples
from tests.plates import setup_on, square


@pytest.mark.parametrize("cells", ["triangle", "quadrilateral"])
def test_the_samples_integrate_the_load(cells):
    setup = setup_on(square(cells, 1), load="x * y^2")
    integral = sum((batch.f * batch.dx).sum() for batch in load_samples(setup.job, setup.mesh, 3))
    assert integral == pytest.approx(1 / 6)
