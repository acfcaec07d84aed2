"""`platecheck reproduce`: published numbers and experiments, computed again."""

from platecheck.commands.reproduce import experiments, modes, printed
from platecheck.errors import InputError, unknown
from platecheck.inputs.settings import Settings
from platecheck.session.session import Work

# Each with the flags that it takes, beyond those for running.
_TARGETS = {
    "bcs-table": (printed.bcs_table, ("degree", "a", "resume")),
    "step-47": (printed.step_47, ("degree", "levels", "resume")),
    "plates": (printed.plates, ("cells", "resume")),
    "modes": (modes.modes, ("resume",)),
    "bcs-adaptive": (experiments.bcs_adaptive, ("degree", "poisson", "a", "max_ndof")),
    "bcs-stability": (experiments.bcs_stability, ("degree", "poisson", "a", "max_ndof")),
}


def prepare(settings: Settings) -> Work:
    if (name := settings.own["target"].lower()) not in _TARGETS:
        raise unknown("publication", name, _TARGETS)
    target, flags = _TARGETS[name]
    for flag in {flag for _, others in _TARGETS.values() for flag in others} - set(flags):
        if settings.own.get(flag):
            raise InputError(f"--{flag.replace('_', '-')} does not apply to {name}")
    return target(settings)
