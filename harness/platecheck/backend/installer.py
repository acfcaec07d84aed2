"""The tools with which a backend installs its library.

They are Debian's packages, commands whose output is logged, and steps that resume after an
interruption.
"""

import os
import shlex
import shutil
import subprocess
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from platecheck.backend.steps import Step, left_to_do, take_in_order

_APT_TITLE = "install the system packages"
_APT_SECONDS = 30
"""Roughly the processor time that apt takes, for showing the time that is left."""
_LOWEST_PRIORITY = 19


class InstallError(Exception):
    """An installation cannot go on.

    The message is shown to the user, and should say what is needed. `platecheck install` goes on
    with the other libraries, and ends with the status 3.
    """


@dataclass
class Machine:
    """The state that installers share when they work side by side."""

    prompting: Callable[[], AbstractContextManager[object]] = nullcontext
    """Returns a context during which the terminal is left to a prompt, such as sudo's."""
    apt_lock: threading.Lock = field(default_factory=threading.Lock)
    has_package_lists: bool = False
    """Whether one of the installers has run `apt-get update`."""
    processes: set[subprocess.Popen[bytes]] = field(default_factory=set)
    """The commands that are running."""
    is_stopped: bool = False

    def stop(self) -> None:
        """End the commands that are running, and any that is started from now on."""
        self.is_stopped = True
        for process in list(self.processes):
            with suppress(PermissionError):  # apt, under sudo, is better left to finish
                process.terminate()


@dataclass(frozen=True)
class Installer:
    """What the harness hands to `Backend.install` and `MeshSource.install`.

    An adapter calls `require`, `carry_out` and `run`. The harness holds the lock of the cache
    meanwhile, so no other `platecheck install` writes there.

    Attributes
    ----------
    log : Path
        The file to which the commands and their output are appended.
    say : callable
        `say(text)` shows the user a line.
    working : callable
        `with working(title):` shows that a step is in progress for as long as the context lasts.
    lock : int
        The file descriptor of the cache's lock. Commands inherit it, so that a build which is left
        running still holds the lock.
    expect : callable
        `expect(title, seconds)` announces a step that `working` will be called for, with roughly
        its processor time, for showing the time that is left.
    machine : Machine
        The state that this installer shares with those that work beside it. The harness sets it.
    in_background : bool
        Whether commands run at the lowest priority, and so get the processor time that other
        installers leave.
    """

    log: Path
    say: Callable[[str], object]
    working: Callable[[str], AbstractContextManager[object]]
    lock: int
    expect: Callable[[str, float], object] = lambda title, seconds: None
    machine: Machine = field(default_factory=Machine)
    in_background: bool = False

    def require(self, packages: Sequence[str]) -> None:
        """Install those of some Debian packages that are absent, with sudo if it is needed.

        Parameters
        ----------
        packages : sequence of str
            The packages' names.

        Raises
        ------
        InstallError
            If the system has no apt, the user cannot become root, or apt fails.
        """
        absent = _absent_packages(packages) if packages else []
        if absent:
            self.say(f"  will install with apt: {' '.join(absent)}")
            self._install_with_apt(absent)

    def carry_out(
        self, folder: Path, steps: Sequence[Step | tuple[str, Callable[[], object]]]
    ) -> None:
        """Take those steps of a build that an earlier attempt has not finished.

        If all are on record as finished, the build has since been damaged, and all are taken again.
        A step must be able to start from whatever an interrupted attempt left.

        Parameters
        ----------
        folder : Path
            The build's folder, which is created, and in which the finished steps are recorded.
        steps : sequence of tuples
            Each step is `(title, action)`, or `(title, action, seconds, after)`. The title can
            follow "will", as in "compile the worker", and the action is called without arguments.
            `seconds` is roughly its processor time. `after` lists the indices of the earlier steps
            that it needs, by default the one before it. Steps that do not need each other run side
            by side, in threads.
        """
        plan = [step if isinstance(step, Step) else Step(*step) for step in steps]
        records = [folder / f"step-{number}.done" for number in range(1, len(plan) + 1)]
        finished = [index for index, record in enumerate(records) if record.exists()]
        left = left_to_do(plan, finished) or left_to_do(plan, finished=[])
        self.say(f"  builds go to {folder}")
        folder.mkdir(parents=True, exist_ok=True)
        for index in left:
            self.say(f"  will {plan[index].title}")
            self.expect(plan[index].title, plan[index].seconds)
            records[index].unlink(missing_ok=True)

        def take(index: int) -> None:
            with self.working(plan[index].title):
                plan[index].action()
            records[index].touch()

        take_in_order(left, take)

    def run(
        self, *command: str | Path, cwd: Path | None = None, env: Mapping[str, str] | None = None
    ) -> None:
        """Run a command without a shell, and append its output to the log.

        Parameters
        ----------
        *command : str or Path
            The command's words.
        cwd : Path, optional
            The folder to run it in.
        env : mapping of str to str, optional
            The variables to add to its environment.

        Raises
        ------
        InstallError
            If the command cannot be started, or ends with a status other than 0.
        """
        words = [str(word) for word in command]
        # A calling make would lend its variables and its job server to the library's own make.
        inherited = {
            name: value
            for name, value in os.environ.items()
            if not name.startswith(("MAKE", "MFLAGS"))
        }
        with self.log.open("a") as log:
            print("$", shlex.join(words), file=log, flush=True)
            try:
                process = subprocess.Popen(
                    words,
                    cwd=cwd,
                    env={**inherited, **(env or {})},
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    pass_fds=[self.lock],
                )
            except OSError as error:
                raise InstallError(f"cannot run {words[0]}: {error.strerror}") from None
            status = self._wait_for(process)
            if status != 0:
                print(f"FAILED with status {status}:", shlex.join(words), file=log)
                raise InstallError(f"`{shlex.join(words)[:200]}` failed: see {self.log}")

    def _wait_for(self, process: subprocess.Popen[bytes]) -> int:
        """Return a command's exit status. Until it ends, `Machine.stop` can end it."""
        self.machine.processes.add(process)
        if self.machine.is_stopped:
            self.machine.stop()
        if self.in_background:
            with suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, process.pid, _LOWEST_PRIORITY)
        status = process.wait()
        self.machine.processes.discard(process)
        return status

    def _install_with_apt(self, packages: Sequence[str]) -> None:
        sudo = [] if os.geteuid() == 0 else ["sudo"]
        if sudo:
            with self.machine.prompting():
                if not shutil.which("sudo") or subprocess.call(["sudo", "true"]) != 0:
                    raise InstallError(
                        "it needs system packages, and you cannot become root. Ask for: "
                        f"apt-get install --no-install-recommends {' '.join(packages)}"
                    )
        as_root = [*sudo, "env", "DEBIAN_FRONTEND=noninteractive"]
        apt = [*as_root, "apt-get", "-y", "-o", "DPkg::Lock::Timeout=600"]
        foreground = replace(self, in_background=False)  # others may be waiting for apt
        self.expect(_APT_TITLE, _APT_SECONDS)
        with self.working(_APT_TITLE), self.machine.apt_lock:
            dpkg_was_interrupted = any(Path("/var/lib/dpkg/updates").glob("*"))
            if dpkg_was_interrupted:
                foreground.run(*as_root, "dpkg", "--configure", "--pending")
            if not self.machine.has_package_lists:
                foreground.run(*apt, "update")
                self.machine.has_package_lists = True
            foreground.run(*apt, "install", "--no-install-recommends", *packages)


def _absent_packages(packages: Sequence[str]) -> list[str]:
    """Return those of the Debian packages that are not installed."""
    if not (shutil.which("apt-get") and shutil.which("dpkg-query")):
        raise InstallError(
            "this system has no apt. Install the library yourself and point to it "
            f"(see docs/installing.md). On Debian it needs: {' '.join(packages)}"
        )
    query = ["dpkg-query", "--show", "--showformat=${Package} ${db:Status-Status}\n"]
    states = subprocess.run([*query, *packages], capture_output=True, text=True).stdout
    return [name for name in packages if f"{name} installed" not in states.splitlines()]
