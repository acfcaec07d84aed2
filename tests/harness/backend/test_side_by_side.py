"""Steps and libraries that are installed at the same time."""

import re
import signal
import threading
import time

import pytest

import tests.plugins
from platecheck import plugins
from platecheck.backend import Installation, NotInstalled, cache_folder
from platecheck.backend.steps import Step, left_to_do
from platecheck.cli import installing
from platecheck.cli.installing import install_libraries

# Each ends only if the other runs meanwhile.
MEET = "touch {0}; for i in $(seq 600); do test -e {1} && exit; sleep 0.05; done; exit 1"


@pytest.fixture
def libraries(tmp_path, monkeypatch):
    """Register libraries, each as its steps: (a shell script or a function, `after`)."""
    monkeypatch.setenv("PLATECHECK_CACHE", str(tmp_path))

    def library(name, scripts):
        class Library(tests.plugins.Built):
            def probe(self):
                if not (cache_folder() / f"{name}.ready").exists():
                    raise NotInstalled("not built")
                return Installation(command=["false"], versions={name: "1"}, support=tests.plugins.TRIANGLES)

            def install(self, installer):
                def action(script):
                    return script if callable(script) else lambda: installer.run("sh", "-c", script, cwd=tmp_path)

                steps = [Step(f"take step {n}", action(s), 100, after) for n, (s, after) in enumerate(scripts)]
                installer.carry_out(cache_folder() / name, steps)
                (cache_folder() / f"{name}.ready").touch()

        return Library

    def register(own=True, **scripts):
        tests.plugins.register(tmp_path, monkeypatch, **{name: name for name in scripts})
        for name, steps in scripts.items():
            monkeypatch.setattr(tests.plugins, name, library(name, steps), raising=False)
        if own:
            monkeypatch.setattr(plugins, "is_own", lambda name: True)
        return list(scripts)

    return register


def test_what_builds_on_an_unfinished_step_is_taken_again():
    steps = [Step("", print), Step("", print), Step("", print, after=[0]), Step("", print, after=[1, 2])]
    assert left_to_do(steps, [0, 2, 3]) == {1: set(), 3: {1}}
    assert left_to_do(steps, [1, 2]) == {0: set(), 1: {0}, 2: {0}, 3: {1, 2}}


def test_independent_steps_overlap_and_the_next_waits_for_both(libraries):
    left, right = MEET.format("a", "b"), f"({MEET.format('b', 'a')}) && sleep 0.2 && touch late"
    assert install_libraries(libraries(one=[(left, []), (right, []), ("test -e late", [0, 1])])) == 0


def test_a_step_that_ends_beside_a_failed_one_is_kept(libraries, tmp_path):
    names = libraries(one=[("test -e mended", []), ("sleep 0.2; echo slow >> log", []), ("echo last >> log", [0, 1])])
    assert install_libraries(names) == 3
    (tmp_path / "mended").touch()
    assert install_libraries(names) == 0
    assert (tmp_path / "log").read_text() == "slow\nlast\n"


def test_libraries_overlap_and_one_that_fails_spoils_no_other(libraries, capsys):
    names = libraries(one=[(MEET.format("a", "b"), [])], bad=[("false", [])], two=[(MEET.format("b", "a"), [])])
    assert install_libraries(names) == 3
    out, err = capsys.readouterr()
    assert sorted(re.findall(r"(\w+) is ready", out)) == ["one", "two"]
    assert err.startswith("platecheck: bad: `sh -c false` failed")


def test_other_peoples_libraries_take_turns_in_the_main_thread(libraries):
    threads = []
    first = [("sleep 0.2", None), (lambda: threads.append(threading.current_thread()), None)]
    assert install_libraries(libraries(own=False, one=first, two=[("test -e one.ready", None)])) == 0
    assert threads == [threading.main_thread()]
    assert plugins.is_own("firedrake")


def test_an_interruption_ends_every_build(libraries, tmp_path):
    def interrupt():
        time.sleep(0.3)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGUSR1)

    endless = "for i in $(seq 600); do sleep 0.05; done; touch survived"
    names = libraries(one=[(endless, []), (endless, [])], two=[(interrupt, None), (endless, None)])
    handler = signal.signal(signal.SIGUSR1, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        install_libraries(names)
    signal.signal(signal.SIGUSR1, handler)
    assert not (tmp_path / "survived").exists()


@pytest.mark.parametrize("is_terminal", [False, True])
def test_the_time_that_is_left_is_shown(libraries, capsys, monkeypatch, is_terminal):
    monkeypatch.setattr(installing, "_LOG_INTERVAL", 0.1)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("TTY_COMPATIBLE", str(int(is_terminal)))
    monkeypatch.setenv("FORCE_COLOR", "1") if is_terminal else monkeypatch.delenv("FORCE_COLOR", raising=False)
    install_libraries(libraries(one=[("sleep 1.5" if is_terminal else "sleep 0.5", None), ("true", None)]))
    out = capsys.readouterr().out
    assert re.search(r"so far, about \d min left", out)
    assert ("\x1b" in out) == is_terminal
