"""`platecheck reproduce`, which computes published numbers and experiments again."""

from collections.abc import Callable
from typing import NamedTuple

from platecheck.commands.reproduce import experiments, general_plates, modes, printed
from platecheck.errors import InputError, unknown
from platecheck.inputs.settings import Settings, flag_of
from platecheck.session.session import Work


class _Target(NamedTuple):
    prepare: Callable[[Settings], Work]
    options: tuple[str, ...]
    """The options that it takes, beyond those for running."""


_TARGETS = {
    "bcs-table": _Target(printed.bcs_table, ("degree", "a", "resume")),
    "step-47": _Target(printed.step_47, ("degree", "levels", "resume")),
    "plates": _Target(printed.plates, ("cells", "resume")),
    "modes": _Target(modes.modes, ("resume",)),
    "general-plates": _Target(general_plates.general_plates, ("cells", "degree", "resume")),
    "bcs-adaptive": _Target(experiments.bcs_adaptive, ("degree", "poisson", "a", "max_ndof")),
    "bcs-stability": _Target(experiments.bcs_stability, ("degree", "poisson", "a", "max_ndof")),
}


def prepare(settings: Settings) -> Work:
    """Check that the options suit the named publication, and return its work."""
    name = settings.own["target"].lower()
    if name not in _TARGETS:
        raise unknown("publication", name, _TARGETS)
    all_options = {option for target in _TARGETS.values() for option in target.options}
    for option in sorted(all_options - set(_TARGETS[name].options)):
        if settings.own.get(option):
            raise InputError(f"{flag_of(option)} does not apply to {name}")
    return _TARGETS[name].prepare(settings)
