"""Legacy DOLFIN, whose users' scripts `examine` can run. It solves no jobs."""

from platecheck.backend import (
    Backend,
    Capture,
    Installation,
    Installer,
    InstallError,
    Support,
    cache_folder,
)
from platecheck_backends.shared.conda import find_client
from platecheck_backends.shared.packaged import PackagedLibrary
from platecheck_backends.shared.pythons import refuse_to_override
from platecheck_backends.shared.routes import Route, announce, chosen_route, take_route

_LIBRARY = PackagedLibrary(
    name="dolfin",
    distributions=("fenics-dolfin", "fenics-ffc", "numpy"),
    debian_packages=("python3-dolfin", "python3-dev", "build-essential"),
    conda_release="2019.1",
    conda_packages=("python=3.12", "openmpi", "gcc", "gxx", "scipy"),
    preferred_routes=(Route.APT, Route.CONDA),
)


class Dolfin(Backend):
    """The adapter, which is registered among the libraries for `examine` only."""

    support = Support(max_degree={})
    capture = Capture(library="dolfin", module=f"{__name__}.capture", aliases=("fenics",))

    def probe(self) -> Installation:
        python, environment, versions = _LIBRARY.find()
        return Installation(
            command=(),
            environment={**environment, "DIJITSO_CACHE_DIR": str(cache_folder() / "dolfin-forms")},
            versions=versions,
            support=self.support,
            python=python,
        )

    def install(self, installer: Installer) -> None:
        """Take Debian's package, and conda-forge's if that cannot be had or the user chooses it."""
        refuse_to_override("dolfin")
        if chosen_route():
            _LIBRARY.install(installer, take_route(installer))
            return
        try:
            route = announce(installer, Route.APT, "Debian's release is newer than conda-forge's")
            _LIBRARY.install(installer, route)
        except InstallError as error:
            if find_client() is None:
                raise
            route = announce(installer, Route.CONDA, f"the apt route has failed: {error}")
            _LIBRARY.install(installer, route)
