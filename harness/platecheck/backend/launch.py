"""Run a worker module in another Python: `python -P launch.py MODULE PACKAGE_FOLDER ...`.

Only the named packages are made importable. Putting their parent on the path instead would let
the harness's NumPy shadow the one that the library was built against.
"""

import gc
import importlib.util
import runpy
import sys
from pathlib import Path


def _import_package(folder: Path) -> None:
    spec = importlib.util.spec_from_file_location(folder.name, folder / "__init__.py")
    if spec is None or spec.loader is None:
        raise ImportError(f"{folder} is not a package")
    sys.modules[folder.name] = package = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(package)


if __name__ == "__main__":
    module, *folders = sys.argv[1:]
    del sys.argv[1:]  # PETSc reads the command line
    gc.set_threshold(
        100_000
    )  # while the libraries load, which leaves no garbage; `serve` sets it back
    for folder in dict.fromkeys(folders):
        _import_package(Path(folder))
    runpy.run_module(module, run_name="__main__")
