"""Run a worker module in another Python: `python -P launch.py MODULE PACKAGE_FOLDER ...`.

Only the named packages are made importable. Putting their parent on the path instead would let
the harness's NumPy shadow the one that the library was built against.
"""

import importlib.util
import runpy
import sys
from pathlib import Path


def _import_package(folder: Path) -> None:
    """Import the package in this folder, without adding to `sys.path`."""
    spec = importlib.util.spec_from_file_location(folder.name, folder / "__init__.py")
    if spec is None or spec.loader is None:
        raise ImportError(f"{folder} is not a package")
    package = importlib.util.module_from_spec(spec)
    sys.modules[folder.name] = package
    spec.loader.exec_module(package)


if __name__ == "__main__":
    module, *folders = sys.argv[1:]
    del sys.argv[1:]  # PETSc reads the command line
    for folder in dict.fromkeys(folders):
        _import_package(Path(folder))
    runpy.run_module(module, run_name="__main__")
