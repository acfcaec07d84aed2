import h5py
import numpy as np
import pytest
from scipy.io import netcdf_file

from platecheck.formats.meshes.read import read_mesh
from tests.harness.formats.meshes import samples
from tests.harness.formats.meshes.samples import assert_is_the_sample, tag_lengths


@pytest.mark.parametrize(("kind", "axes", "side"), [("TRI3", "xy", 1), ("TRISHELL3", "xyz", 3)])
@pytest.mark.parametrize("is_hdf5", [False, True])
def test_exodus_gives_side_sets_and_node_sets(tmp_path, kind, axes, side, is_hdf5):
    arrays = {f"coord{axis}": column for axis, column in zip(axes, samples.POINTS.T, strict=False)}
    numbers = {"connect1": samples.CELLS[:3] + 1, "connect2": samples.CELLS[3:] + 1, "ss_prop1": [7], "ns_prop1": [7]}
    numbers |= {"elem_ss1": [1, 4], "side_ss1": [side, side], "node_ns1": [2, 3]}
    arrays |= {name: np.array(values, np.int32) for name, values in numbers.items()}
    arrays["ss_names"] = np.frombuffer(b"hinged\0\0", "S1")[None]
    with (h5py.File if is_hdf5 else netcdf_file)(tmp_path / "a.exo", "w") as file:
        for name, values in arrays.items():
            if is_hdf5:
                file.create_dataset(name, data=values).attrs["elem_type"] = np.bytes_(kind)
                continue
            for size in set(map(str, values.shape)) - set(file.dimensions):
                file.createDimension(size, int(size))
            variable = file.createVariable(name, values.dtype, list(map(str, values.shape)))
            variable[:], variable.elem_type = values, kind
    assert_is_the_sample(tmp_path / "a.exo")
    assert tag_lengths(read_mesh(tmp_path / "a.exo")) == {"7": 2, "hinged": 2, "nodes:7": 1}
