import gzip
import io
import struct
import zlib
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from scipy import sparse

from platecheck import InputError
from platecheck.formats.matlab_files import is_matlab_file, read_variables

DATA = Path(__file__).parents[2] / "data" / "matlab"
# What Octave 7.3 was given, beside text, a cell array, an array of structs and a function.
SAVED = {
    "dense": [[1, 2, 3], [4, 5, 6.5]],
    "S": [[0, 1.5, 0, 0], [0, 0, 0, 0], [-2, 0, 0, 0]],
    "whole": [[1, 2, 3], [4, 5, 6]],
    "flag": [[1, 0]],
    "mesh.p": [[0, 1], [2, 3]],
    "mesh.inner.k": [[2]],
    "steps": [[1, 3, 5, 7]],
    "z": [[1 + 2j, 3]],
    "I": [[1, 0], [0, 1]],
    "none": [],
    "last": [[7]],
}


def as_lists(data):
    variables = read_variables(data)
    assert sparse.issparse(variables["S"])
    return {name: (value.toarray() if sparse.issparse(value) else value).tolist() for name, value in variables.items()}


@pytest.mark.parametrize("name", ["octave-text.mat", "octave-v7.mat"])
def test_reads_what_octave_saved(name):
    data = (DATA / name).read_bytes()
    assert is_matlab_file(data)
    assert as_lists(data) == as_lists(gzip.compress(data)) == SAVED


def test_reads_version_4():
    assert as_lists((DATA / "octave-v4.mat").read_bytes()) == {name: SAVED[name] for name in ("dense", "S")}


def test_reads_version_7_3():
    buffer, matrix = io.BytesIO(), sparse.csc_array(SAVED["S"])
    with h5py.File(buffer, "w", userblock_size=512) as file:
        file["dense"], file["mesh/p"], file["word"] = np.transpose(SAVED["dense"]), np.transpose(SAVED["mesh.p"]), [65]
        file["S/data"], file["S/ir"], file["S/jc"] = matrix.data, matrix.indices, matrix.indptr
        file["S"].attrs["MATLAB_sparse"], file["word"].attrs["MATLAB_class"] = 3, np.bytes_("char")
    data = b"MATLAB 7.3 MAT-file".ljust(512) + buffer.getvalue()[512:]
    assert as_lists(data) == {name: SAVED[name] for name in ("dense", "S", "mesh.p")}


@pytest.mark.parametrize(
    "data", [b"1 2 3\n", b"%%MatrixMarket matrix", bytes(100), struct.pack(">5i", 1211216, *[4] * 4)]
)
def test_other_files_are_not_taken_for_matlabs(data):
    assert not is_matlab_file(data)


def test_what_is_cut_short_or_too_large_is_refused():
    text, buffer = (DATA / "octave-text.mat").read_bytes(), io.BytesIO()
    scipy.io.savemat(buffer, {"a": np.eye(9)})
    packed = zlib.compress(struct.pack("<2I", 14, 4_000_000_000) + bytes(1000))
    for data, message in [
        (text.replace(b"1 2 1.5\n", b""), "S: it has 3 numbers, and should have 6"),
        (text.replace(b"columns: 4", b"columns: 4000000000"), "over the limit"),
        (buffer.getvalue()[:-9], "damaged or cut short"),
        (buffer.getvalue()[:128] + struct.pack("<2I", 15, len(packed)) + packed, "over the limit"),
        (b"Octave-1-L\0", "save -v7"),
    ]:
        with pytest.raises(InputError, match=message):
            read_variables(data)
