import contextlib
import json

import pytest

from platecheck import InputError
from platecheck.output.folder import Folder, read_manifest


def publish(path, *names):
    with contextlib.closing(Folder(path)) as folder:
        for name in names:
            folder.stage(name).write_text("ours")
        folder.publish({"versions": {}, "inputs": {}, "seconds": {}}, None)


def files(path):
    return {p.relative_to(path).as_posix() for p in path.rglob("*") if p.is_file() and ".platecheck" not in p.parts}


def test_a_new_run_replaces_the_old_and_spares_the_users_files(tmp_path):
    publish(tmp_path, "runs.csv", "vtu/old.vtu", "logs/old.log")
    (tmp_path / "vtu/mine.vtu").write_text("mine")
    publish(tmp_path, "runs.csv", "new.csv")
    assert files(tmp_path) == {"manifest.json", "runs.csv", "new.csv", "vtu/mine.vtu"}
    assert not (tmp_path / "logs").exists()


@pytest.mark.parametrize("name", ["index.html", "manifest.json", "sigma.csv"])
def test_a_users_file_is_never_overwritten(tmp_path, name):
    (tmp_path / name).write_text("{}")
    with pytest.raises(InputError, match="not written by platecheck"):
        publish(tmp_path, "sigma.csv", "index.html")
    assert (files(tmp_path), (tmp_path / name).read_text()) == ({name}, "{}")


def test_a_manifest_cannot_reach_outside_its_folder(tmp_path):
    publish(out := tmp_path / "out")
    (victim := tmp_path / "victim").write_text("mine")
    (out / "link").symlink_to(tmp_path)
    manifest = read_manifest(out) | {"files": ["../victim", str(victim), "link/victim"]}
    (out / "manifest.json").write_text(json.dumps(manifest))
    publish(out)
    assert victim.exists()


def test_two_runs_cannot_share_a_folder(tmp_path):
    with contextlib.closing(Folder(tmp_path)), pytest.raises(InputError, match="another run"):
        Folder(tmp_path)


def test_a_swap_that_is_cut_short_is_marked_and_mended(tmp_path, monkeypatch):
    publish(tmp_path, "old.csv")
    with monkeypatch.context() as patched:
        patched.setattr("pathlib.Path.unlink", lambda *_, **__: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            publish(tmp_path, "half.csv")
    with pytest.raises(InputError, match="incomplete"):
        read_manifest(tmp_path)
    publish(tmp_path, "new.csv")
    assert files(tmp_path) == {"manifest.json", "new.csv"}
