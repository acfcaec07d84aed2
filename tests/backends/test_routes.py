"""Choosing between conda-forge and apt. Nothing is fetched: the client on the PATH is a script."""

import os
import shutil
import sys

import pytest

from platecheck import plugins
from platecheck_backends.firedrake.apt_build import AptBuild
from platecheck_backends.firedrake.conda_build import CondaBuild
from tests.test_examples import run

# It notes its arguments, and gives the environment a Python that has every package in the version 7.
CLIENT = """#!/bin/sh
echo "${0##*/} $*" >> "$PLATECHECK_CACHE/calls"
while [ "$1" != --prefix ]; do shift; done
mkdir -p "$2/bin"
[ -z "$INTERRUPTED" ] || { touch "$2/half-written"; exit 1; }
printf '#!/bin/sh\\nprintf %s "$4"\\n' "'{\\"%s\\": \\"7\\"}'" > "$2/bin/python"
chmod +x "$2/bin/python"
"""
# It knows no package, and sudo refuses.
DEBIAN = {"apt-get": "exit 1", "dpkg-query": "exit 1", "sudo": "exit 1"}


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """An empty cache, on a machine that has no client, no apt and no library."""
    monkeypatch.setenv("PLATECHECK_CACHE", str(tmp_path / "cache"))
    for name in ("ROUTE", "FIREDRAKE_PYTHON", "DOLFINX_PYTHON", "DOLFIN_PYTHON"):
        monkeypatch.delenv(f"PLATECHECK_{name}", raising=False)
    monkeypatch.delenv("DEAL_II_DIR", raising=False)
    monkeypatch.setattr("platecheck_backends.shared.packaged._DEBIANS_PYTHON", tmp_path / "python3")
    (tmp_path / "bin").mkdir()
    for name in ("mkdir", "touch", "chmod"):
        (tmp_path / "bin" / name).symlink_to(shutil.which(name))
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    return tmp_path / "cache"


def write_program(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    path.chmod(0o755)


def add_client(cache, name="micromamba"):
    write_program(cache.parent / "bin" / name, CLIENT)


def add_debians_library(cache):
    write_program(cache.parent / "python3", """#!/bin/sh\nprintf '{"%s": "5"}' "$4"\n""")


def become_a_user_without_root(cache, monkeypatch):
    for name, script in DEBIAN.items():
        write_program(cache.parent / "bin" / name, f"#!/bin/sh\n{script}\n")
    monkeypatch.setattr(os, "geteuid", lambda: 1000)


def release_of(name):
    return next(iter(plugins.versions(name).values()))


@pytest.mark.parametrize("client", ["micromamba", "mamba", "conda"])
def test_a_client_on_the_path_is_asked_for_conda_forge_alone(cli, cache, client):
    add_client(cache, client)
    outcome = cli("install dolfinx")
    assert outcome.status == 0
    assert f"taking the conda route, because {client} is on the PATH" in outcome.stdout
    call = (cache / "calls").read_text()
    assert call.startswith(f"{client} create")
    assert "--override-channels --channel conda-forge" in call
    assert ("--no-default-packages" in call) == (client == "conda")


def test_without_a_client_the_route_is_apt(cli, cache):
    outcome = cli("install dolfinx")
    assert "taking the apt route, because none of micromamba, mamba, conda is" in outcome.stdout
    assert "python3-dolfinx-real" in outcome.stderr


@pytest.mark.parametrize("name", ["firedrake", "dolfinx", "dolfin"])
def test_choosing_conda_without_a_client_says_what_is_missing(cli, cache, name):
    outcome = cli("install --route conda", name)
    assert (outcome.status, "needs a client" in outcome.stderr) == (3, True)


def test_the_flag_goes_before_the_variable_and_that_before_the_client(cli, cache, monkeypatch):
    add_client(cache)
    monkeypatch.setenv("PLATECHECK_ROUTE", "apt")
    assert "taking the apt route" in cli("install dolfinx").stdout
    assert "taking the conda route" in cli("install --route conda dolfinx").stdout
    assert os.environ["PLATECHECK_ROUTE"] == "apt"


def test_an_unknown_route_is_named(cli, cache, monkeypatch):
    add_debians_library(cache)
    monkeypatch.setenv("PLATECHECK_ROUTE", "brew")
    outcome = cli("install dolfinx")
    assert (outcome.status, "must be conda or apt" in outcome.stderr) == (3, True)
    assert "must be conda or apt" in plugins.probe("dolfinx").reason


@pytest.mark.parametrize(("name", "preferred"), [("dolfinx", "7"), ("dolfin", "5")])
def test_what_apt_has_installed_serves_until_a_route_is_chosen(cli, cache, monkeypatch, name, preferred):
    add_client(cache)
    add_debians_library(cache)
    assert cli("install", name).stdout == f"{name} is ready: fenics-{name} 5\n"
    assert cli("install --route conda", name).stdout.endswith(f"fenics-{name} 7\n")
    assert release_of(name) == preferred
    for route, release in (("apt", "5"), ("conda", "7")):
        monkeypatch.setenv("PLATECHECK_ROUTE", route)
        assert release_of(name) == release


def test_the_route_chooses_between_two_builds_of_firedrake(cli, cache, monkeypatch):
    def pretend_built(build):
        write_program(build.python, """#!/bin/sh\nprintf '{"firedrake": "1"}'\n""")
        (build.folder / "complete").touch()

    add_client(cache)
    for name in ("mpicc", "ldd"):
        write_program(cache.parent / "bin" / name, "#!/bin/sh\n")
    pretend_built(AptBuild())
    assert cli("install firedrake").stdout == "firedrake is ready: firedrake 1\n"
    assert plugins.probe("firedrake").installation.python == cache / "firedrake-2026.10.0/venv/bin/python"
    pretend_built(CondaBuild())
    assert plugins.probe("firedrake").installation.python == CondaBuild().python
    monkeypatch.setenv("PLATECHECK_ROUTE", "apt")
    assert plugins.probe("firedrake").installation.python == AptBuild().python


def test_an_interrupted_environment_is_not_used_and_is_made_again(cli, cache, monkeypatch):
    add_client(cache)
    monkeypatch.setenv("INTERRUPTED", "yes")
    assert cli("install dolfinx").status == 3
    assert list(cache.rglob("half-written"))
    assert isinstance(plugins.probe("dolfinx"), plugins.Absent)
    monkeypatch.delenv("INTERRUPTED")
    assert cli("install dolfinx").status == 0
    assert not list(cache.rglob("half-written"))


def test_without_root_the_packages_are_named_and_the_rest_is_installed(cli, cache, monkeypatch):
    add_client(cache)
    become_a_user_without_root(cache, monkeypatch)
    outcome = cli("install dealii dolfinx dolfin")
    assert outcome.status == 3
    assert "Ask for: apt-get install --no-install-recommends libdeal.ii-dev" in " ".join(outcome.stderr.split())
    assert (release_of("dolfinx"), release_of("dolfin")) == ("7", "7")


def test_a_conda_python_of_the_users_brings_its_compilers_and_its_mpiexec(cache, monkeypatch):
    prefix = cache.parent / "mine"
    write_program(prefix / "bin/python", """#!/bin/sh\nprintf '{"fenics-dolfinx": "9"}'\n""")
    monkeypatch.setenv("PLATECHECK_DOLFINX_PYTHON", str(prefix / "bin/python"))
    assert "PATH" not in plugins.probe("dolfinx").installation.environment
    (prefix / "conda-meta").mkdir()
    assert plugins.probe("dolfinx").installation.environment["PATH"].startswith(f"{prefix}/bin:")


def test_legacy_dolfin_is_listed_but_is_no_backend(cli, cache, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    monkeypatch.setenv("PLATECHECK_DOLFIN_PYTHON", sys.executable)
    (row,) = [line for line in cli("backends").stdout.splitlines() if line.split()[:1] == ["dolfin"]]
    assert row.split()[1] == "no"
    assert row.strip().endswith("examine only")
    assert cli("verify smooth --backend dolfin").status == 2


@pytest.mark.dolfin
def test_legacy_dolfin_compiles_a_form_in_the_environment_that_it_is_given(tmp_path):
    installation = plugins.probe("dolfin").installation
    code = "from dolfin import *; print(assemble(Expression('6 * x[0]', degree=1) * dx(UnitSquareMesh(1, 1))))"
    printed = run(installation.python, "-c", code, cwd=tmp_path, **installation.environment)
    assert float(printed.split()[-1]) == pytest.approx(3)
