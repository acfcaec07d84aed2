"""From parsed arguments to a command's work and its exit status."""

import contextlib
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

from rich.table import Table

from platecheck import commands, plugins
from platecheck.cli import display
from platecheck.cli.loading import loading
from platecheck.errors import InputError
from platecheck.execution.head_start import head_start
from platecheck.execution.workers import Workers
from platecheck.output.folder import Folder, read_manifest


def act(options: Mapping[str, Any], command_line: str) -> int:
    match options["command"]:
        case "backends":
            return _show_backends()
        case "install":
            from platecheck.cli.installing import install_libraries

            return install_libraries(
                [name.lower() for names in options["names"] for name in names.split(",")]
            )
        case "path":
            print(import_module("platecheck.commands.paths").folder_for(options["name"]))
            return 0
        case "report":
            return _report(Path(options["folder"]))
        case "verify" | "adapt" if not (options.get("scheduler") or options.get("solver")):
            with_reference = "reference" in str(options["backend"] or "reference")
            with head_start(with_reference, meanwhile=_load_mathematics) as workers:
                return _run(options, command_line, workers)
        case _:
            return _run(options, command_line)


def _load_mathematics() -> None:
    """With SciPy. This takes about as long as a worker does to start."""
    with loading():
        import_module("platecheck.planning.setups")


def _run(options: Mapping[str, Any], command_line: str, workers: Workers | None = None) -> int:
    with loading():
        from platecheck_reports.answers import answers

        from platecheck.cli.summary import summarise
        from platecheck.inputs.settings import read_settings
        from platecheck.output.findings import Answer
        from platecheck.session.running import run_command

    settings = read_settings(command_line, options)
    work = import_module(commands.MODULES[options["command"]]).prepare(settings)
    with display.job_progress() as progress:
        verification, record = run_command(settings, work, _draw, progress, display.warn, workers)
    usual = [Answer(**answer) for answer in answers(verification.runs, verification.checks)]
    summarise(verification, record, usual)
    return verification.status


def _draw(folder: Path) -> Mapping[str, bytes]:
    import platecheck_reports

    try:
        return platecheck_reports.render(folder)
    except platecheck_reports.FolderError as error:
        raise InputError(str(error)) from None


def _report(path: Path) -> int:
    read_manifest(path)
    try:
        with contextlib.closing(Folder(path, resume=True)) as folder:
            folder.redraw(_draw)
    except OSError as error:
        raise InputError(f"cannot write to {path}: {error.strerror}") from None
    display.say(f"Report: {path / 'index.html'}")
    return 0


def _show_backends() -> int:
    table = Table("backend", "found", "versions", "degrees", box=None)
    for state in map(plugins.probe, plugins.names()):
        if isinstance(state, plugins.Absent):
            table.add_row(state.name, "no", state.reason, "")
            continue
        degrees = (f"{cells}s 2…{k}" for cells, k in state.installation.support.max_degree.items())
        table.add_row(state.name, "yes", _listed(state.installation.versions), ", ".join(degrees))
    for name in plugins.names(plugins.MESH_SOURCES):
        if isinstance(versions := plugins.versions(name), plugins.Absent):
            table.add_row(name, "no", versions.reason, "")
        else:
            table.add_row(name, "yes", _listed(versions), "meshes only")
    display.console().print(table)
    return 0


def _listed(versions: Mapping[str, str]) -> str:
    return ", ".join(f"{name} {version}" for name, version in versions.items())
