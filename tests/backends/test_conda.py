"""A real conda client, with two tiny channels in a folder."""

import contextlib
import hashlib
import io
import json
import subprocess
import tarfile

import pytest

from platecheck.backend import Installer
from platecheck_backends.shared.conda import CondaEnvironment, find_client
from tests.plates import ROOT

pytestmark = pytest.mark.slow  # `make test` needs no client

CONDARC = """
channel_alias: {folder}
channels: [other, conda-forge]
default_channels: [{folder}/other]
channel_priority: disabled
override_channels_enabled: false
pinned_packages: [plate=2]
create_default_packages: [other::extra]
mirrored_channels: {{conda-forge: [{folder}/conda-forge]}}
register_envs: false
"""


def write_channel(folder, version):
    """Each of its packages installs one file, which holds the channel's name."""
    (folder / "noarch").mkdir(parents=True)
    packages = {}
    for name in ("plate", "extra"):
        index = {"name": name, "version": version, "build": "0", "build_number": 0, "depends": [], "subdir": "noarch"}
        archive = folder / "noarch" / f"{name}-{version}-0.tar.bz2"
        entry = {"_path": name, "path_type": "hardlink", "size_in_bytes": len(folder.name)}
        listing = {"paths_version": 1, "paths": [entry]}
        files = {"info/index.json": json.dumps(index), "info/paths.json": json.dumps(listing), name: folder.name}
        with tarfile.open(archive, "w:bz2") as tar:
            for path, text in files.items():
                member = tarfile.TarInfo(path)
                member.size = len(text)
                tar.addfile(member, io.BytesIO(text.encode()))
        data = archive.read_bytes()
        packages[archive.name] = index | {"size": len(data), "sha256": hashlib.sha256(data).hexdigest()}
    (folder / "noarch/repodata.json").write_text(json.dumps({"packages": packages}))


@pytest.fixture
def prefix(tmp_path, monkeypatch):
    """Where to create an environment, for a user whose condarc insists on another channel."""
    write_channel(tmp_path / "conda-forge", "1")
    write_channel(tmp_path / "other", "2")
    (tmp_path / ".condarc").write_text(CONDARC.format(folder=tmp_path.as_uri()))
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("CONDA_PKGS_DIRS", str(tmp_path / "packages"))
    return tmp_path / "environment"


def assert_is_from_conda_forge(prefix):
    assert (prefix / "plate").read_text() == "conda-forge"
    assert not (prefix / "extra").exists()


def test_left_to_itself_the_client_takes_the_other_channel(prefix):
    subprocess.run([find_client(), "create", "--yes", "--prefix", prefix, "plate"], check=True)
    assert (prefix / "plate").read_text() == "other"


def test_the_installer_takes_conda_forge_whatever_the_condarc_says(prefix, tmp_path):
    with (tmp_path / "lock").open("w") as lock:
        installer = Installer(tmp_path / "log", print, contextlib.nullcontext, lock.fileno())
        CondaEnvironment(prefix).create(installer, ["plate"])
    assert_is_from_conda_forge(prefix)


def test_so_does_the_makefile(prefix):
    subprocess.run([ROOT / "tools/conda-environment.sh", prefix, "plate"], check=True)
    assert_is_from_conda_forge(prefix)
