"""Tables of numbers and VTU files hold exactly what they were given."""

import meshio
import numpy as np
import pandas as pd
import pytest

from platecheck.output.tables import to_csv
from platecheck.output.vtu import write_vtu


@pytest.mark.parametrize("rows", [0, 30, 50_007])
@pytest.mark.parametrize("columns", [["x"], ["x", "y, z"], ["x", "n", "y, z"]])
def test_a_table_of_numbers_is_written_as_pandas_would(rows, columns):
    odd = [0.0, -0.0, np.nan, np.inf, 1e-5, 1e16, 1e22, 0.1 + 0.2, 5e-324, 3.0]
    random = np.random.default_rng(0)
    table = pd.DataFrame({"x": random.choice(odd, rows), "n": random.integers(-9, 9, rows), "y, z": 1 / 3})[columns]
    assert to_csv(table) == table.to_csv(index=False, lineterminator="\n").encode()


@pytest.mark.parametrize(("kind", "corners"), [("line", 2), ("triangle", 3), ("quad", 4)])
@pytest.mark.parametrize("count", [1, 5000])
def test_a_vtu_file_keeps_its_cells_and_fields(tmp_path, kind, corners, count):
    random = np.random.default_rng(0)
    points, cells = random.random((count, 2)), random.integers(count, size=(count, corners))
    write_vtu(tmp_path / "a.vtu", points, cells, {"u": points[:, 0], "slope": points}, {"rank": cells[:, 0]})
    read = meshio.read(tmp_path / "a.vtu")
    np.testing.assert_array_equal(read.points, np.pad(points, [(0, 0), (0, 1)]))
    np.testing.assert_array_equal(read.cells_dict[kind], cells)
    np.testing.assert_array_equal(read.point_data["u"], points[:, 0])
    np.testing.assert_array_equal(read.point_data["slope"], points)
    np.testing.assert_array_equal(read.cell_data["rank"][0], cells[:, 0])
