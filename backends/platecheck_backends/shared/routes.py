"""The choice between the two routes to a library: conda-forge's packages, or Debian's."""

import os
from collections.abc import Sequence
from enum import StrEnum

from platecheck.backend import Installer, InstallError, NotInstalled
from platecheck_backends.shared.conda import NO_CLIENT, find_client

_VARIABLE = "PLATECHECK_ROUTE"


class Route(StrEnum):
    """Where a library, or what it is built on, comes from."""

    CONDA = "conda"
    APT = "apt"


def chosen_route() -> Route | None:
    """Return the route that the user has chosen. An unknown one raises `InstallError`."""
    name = os.environ.get(_VARIABLE)
    if not name:
        return None
    try:
        return Route(name)
    except ValueError:
        raise InstallError(f"{_VARIABLE} is {name!r}, and must be conda or apt") from None


def routes_to_search(preferred: Sequence[Route] = (Route.CONDA, Route.APT)) -> Sequence[Route]:
    """Return the routes whose installations may be used, in the order of preference."""
    try:
        chosen = chosen_route()
    except InstallError as error:
        raise NotInstalled(str(error)) from None
    return [chosen] if chosen else preferred


def take_route(installer: Installer) -> Route:
    """Return the chosen route, or else conda if there is a client, and tell the user why."""
    chosen = chosen_route()
    client = find_client()
    if chosen:
        return announce(installer, chosen, f"--route or {_VARIABLE} chooses it")
    if client:
        return announce(installer, Route.CONDA, f"{client.name} is on the PATH")
    return announce(installer, Route.APT, NO_CLIENT)


def announce(installer: Installer, route: Route, reason: str) -> Route:
    """Tell the user which route is taken and why, and return it."""
    installer.say(f"taking the {route} route, because {reason}")
    return route
