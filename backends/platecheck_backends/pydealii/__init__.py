"""PyDealII, deal.II's Python bindings, as a source of meshes."""

import json
import os
import subprocess
from collections.abc import Mapping, Sequence

from platecheck.backend import Installer, MeshSource, NotInstalled, SourceMesh
from platecheck_backends.pydealii import build, triangulations

_SECONDS = 60


class PyDealII(MeshSource):
    def probe(self) -> Mapping[str, str]:
        if not build.is_complete():
            raise NotInstalled("run `platecheck install pydealii`")
        return {"PyDealII": build.version()}

    def install(self, installer: Installer) -> None:
        build.build(installer)
        installer.say(f"  to import PyDealII yourself, put {build.folder()} on PYTHONPATH")

    def generate(self, generator: str, arguments: Sequence[object] | Mapping[str, object]) -> SourceMesh:
        """In a process of its own, because deal.II's release build checks no argument."""
        try:
            run = subprocess.run(
                [build.PYTHON, "-P", triangulations.__file__],
                input=json.dumps([generator, arguments], default=str),
                env=os.environ | {"PYTHONPATH": str(build.folder()), "OPENBLAS_NUM_THREADS": "1"},
                capture_output=True,
                text=True,
                timeout=_SECONDS,
            )
        except subprocess.TimeoutExpired:
            raise ValueError(f"{generator} took more than {_SECONDS} s") from None
        if run.returncode != 0:
            raise ValueError(f"deal.II crashed in {generator} with these arguments")
        reply = json.loads(run.stdout.splitlines()[-1])
        if "error" in reply:
            raise ValueError(reply["error"])
        return SourceMesh(**reply)

    def convert(self, mesh: object) -> SourceMesh | None:
        is_ours = type(mesh).__name__ == "Triangulation" and hasattr(mesh, "active_cells")
        return SourceMesh(**triangulations.read(mesh)) if is_ours else None
