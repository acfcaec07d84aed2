"""Which launcher starts a worker's ranks."""

from platecheck.execution.mpi import under_mpiexec


def test_each_library_gets_the_mpiexec_on_its_own_path(tmp_path, monkeypatch):
    for owner in ("system", "library"):
        (tmp_path / owner).mkdir()
        (tmp_path / owner / "mpiexec").touch(0o755)
    monkeypatch.setenv("PATH", str(tmp_path / "system"))
    monkeypatch.delenv("PLATECHECK_MPIEXEC", raising=False)
    own = {"PATH": str(tmp_path / "library")}
    assert under_mpiexec(["worker"], {}, 2)[0] == str(tmp_path / "system/mpiexec")
    assert under_mpiexec(["worker"], own, 2)[0] == str(tmp_path / "library/mpiexec")

    monkeypatch.setenv("PLATECHECK_MPIEXEC", "mpiexec --hostfile hosts")
    assert under_mpiexec(["worker"], own, 2)[:3] == [str(tmp_path / "library/mpiexec"), "--hostfile", "hosts"]
    monkeypatch.setenv("PLATECHECK_MPIEXEC", str(tmp_path / "system/mpiexec"))
    assert under_mpiexec(["worker"], own, 2)[0] == str(tmp_path / "system/mpiexec")
