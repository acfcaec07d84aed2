"""What a library is installed with: commands that are logged, and steps that resume after an interruption."""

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

_APT = "install the system packages"
_APT_SECONDS = 30


class InstallError(Exception):
    """An installation cannot go on. The message says what is needed."""


@dataclass
class Machine:
    """What installers that work side by side have in common."""

    prompting: Callable[[], AbstractContextManager[object]] = nullcontext
    """Leaves the terminal to a prompt for as long as the context lasts."""
    apt: threading.Lock = field(default_factory=threading.Lock)
    has_package_lists: bool = False
    processes: set[subprocess.Popen[bytes]] = field(default_factory=set)
    is_stopped: bool = False

    def stop(self) -> None:
        """End the commands that are running, and any that is started from now on."""
        self.is_stopped = True
        for process in list(self.processes):
            with suppress(PermissionError):  # apt, under sudo, is better left to finish
                process.terminate()


@dataclass(frozen=True)
class Installer:
    """Runs a backend's steps. The harness holds the cache's lock meanwhile."""

    log: Path
    say: Callable[[str], object]
    working: Callable[[str], AbstractContextManager[object]]
    """Shows progress for as long as the context lasts."""
    lock: int
    """The lock's file descriptor. Builds inherit it, so that one left running still holds it."""
    expect: Callable[[str, float], object] = lambda title, seconds: None
    """Announces what `working` will be called for, and roughly its processor time."""
    machine: Machine = field(default_factory=Machine)
    in_background: bool = False
    """Its builds get the processor time that others leave."""

    def require(self, packages: Sequence[str]) -> None:
        """Install those of these Debian packages that are absent."""
        if packages and (absent := self._absent(packages)):
            self.say(f"  will install with apt: {' '.join(absent)}")
            self._install_with_apt(absent)

    def carry_out(
        self, folder: Path, steps: Sequence[Step | tuple[str, Callable[[], object]]]
    ) -> None:
        """Take the `steps` that `folder` has no record of.

        A step must be able to start again from whatever an interrupted attempt left.
        """
        plan = [step if isinstance(step, Step) else Step(*step) for step in steps]
        records = [folder / f"step-{number}.done" for number in range(1, len(plan) + 1)]
        finished = [index for index, record in enumerate(records) if record.exists()]
        # With every step on record, the result has since been damaged: build it anew.
        left = left_to_do(plan, finished) or left_to_do(plan, [])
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
        """Run a command into the log, with `env` added to the environment."""
        words = [str(word) for word in command]
        # A calling make would lend its variables and its job server to the library's own make.
        inherited = {n: v for n, v in os.environ.items() if not n.startswith(("MAKE", "MFLAGS"))}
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
            if status := self._wait_for(process):
                print(f"FAILED with status {status}:", shlex.join(words), file=log)
                raise InstallError(f"`{shlex.join(words)[:200]}` failed: see {self.log}")

    def _wait_for(self, process: subprocess.Popen[bytes]) -> int:
        self.machine.processes.add(process)
        if self.machine.is_stopped:
            self.machine.stop()
        if self.in_background:
            with suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, process.pid, 19)
        status = process.wait()
        self.machine.processes.discard(process)
        return status

    def _absent(self, packages: Sequence[str]) -> list[str]:
        if not (shutil.which("apt-get") and shutil.which("dpkg-query")):
            raise InstallError(
                "this system has no apt. Install the library yourself and point to it "
                f"(see docs/installing.md). On Debian it needs: {' '.join(packages)}"
            )
        query = ["dpkg-query", "--show", "--showformat=${Package} ${db:Status-Status}\n"]
        states = subprocess.run([*query, *packages], capture_output=True, text=True).stdout
        return [name for name in packages if f"{name} installed" not in states.splitlines()]

    def _install_with_apt(self, packages: Sequence[str]) -> None:
        sudo = [] if os.geteuid() == 0 else ["sudo"]
        if sudo:
            with self.machine.prompting():
                if not shutil.which("sudo") or subprocess.call(["sudo", "true"]) != 0:
                    raise InstallError(f"as root, first run: apt-get install {' '.join(packages)}")
        as_root = [*sudo, "env", "DEBIAN_FRONTEND=noninteractive"]
        apt = [*as_root, "apt-get", "-y", "-o", "DPkg::Lock::Timeout=600"]
        run = replace(self, in_background=False).run  # others may be waiting for apt
        self.expect(_APT, _APT_SECONDS)
        with self.working(_APT), self.machine.apt:
            if any(Path("/var/lib/dpkg/updates").glob("*")):  # dpkg was interrupted
                run(*as_root, "dpkg", "--configure", "--pending")
            if not self.machine.has_package_lists:
                run(*apt, "update")
                self.machine.has_package_lists = True
            run(*apt, "install", "--no-install-recommends", *packages)
