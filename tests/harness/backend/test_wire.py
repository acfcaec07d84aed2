import numpy as np
import pytest

from platecheck.backend import Job, wire
from tests.plates import WAVE, setup_on, square


def test_a_job_survives_the_file(tmp_path):
    job = setup_on(square(), 3, [2, 4], exact=WAVE, supported="x == 0").job
    wire.write(tmp_path / "job", job.to_entries())
    np.testing.assert_equal(vars(Job.from_entries(wire.read(tmp_path / "job"))), vars(job))


def test_the_layout_is_the_documented_one(tmp_path):
    wire.write(tmp_path / "file", {"n": np.array([7], np.int32)})
    header, entry = b"PLATECHK\1\0\0\0\1\0\0\0", b"\1\0\0\0ni\1\0\0\0\1\0\0\0\0\0\0\0\7\0\0\0"
    assert (tmp_path / "file").read_bytes() == header + entry


def test_every_truncation_and_another_version_are_refused(tmp_path):
    wire.write(file := tmp_path / "file", {"text": "σ", "matrix": np.eye(2), "number": 1.5})
    data = file.read_bytes()
    for damaged in [*(data[:size] for size in range(len(data))), data[:8] + b"\2" + data[9:]]:
        file.write_bytes(damaged)
        with pytest.raises(wire.WireError):
            wire.read(file)
