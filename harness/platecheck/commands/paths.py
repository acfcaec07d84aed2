"""`platecheck path`: the folders through which a user's own code reaches platecheck."""

import hashlib
import os
from pathlib import Path

from platecheck import plugins
from platecheck.backend import cache_folder
from platecheck.errors import InputError, unknown
from platecheck.examine.scripts import harness_description

# Putting the packages' own folder on the path would let the harness's NumPy shadow the library's.
_MODULE = '''"""Written by `platecheck path python`. It puts the installed platecheck in its own place."""

import importlib.util
import json
import os
import sys

harness = {description!r}
for folder in json.loads(harness)["packages"]:
    spec = importlib.util.spec_from_file_location(os.path.basename(folder), os.path.join(folder, "__init__.py"))
    sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules[spec.name])
importlib.import_module("platecheck.backend.capture.bridge").connect(harness)
if __name__ == "__main__":
    importlib.import_module("runpy").run_module("platecheck", run_name="__main__")
'''


def folder_for(name: str) -> Path:
    if (name := name.lower()) == "python":
        return _python_folder()
    if name in plugins.names() and (headers := plugins.adapter(name).headers):
        return headers
    raise unknown(
        "folder",
        name,
        ["python", *(own for own in plugins.names() if plugins.adapter(own).headers)],
    )


def _python_folder() -> Path:
    text = _MODULE.format(description=harness_description())
    folder = cache_folder() / f"python-{hashlib.sha256(text.encode()).hexdigest()[:12]}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        (partial := folder / f"{os.getpid()}.part").write_text(text, encoding="utf-8")
        partial.replace(folder / "platecheck.py")
    except OSError as error:
        raise InputError(
            f"cannot write to {folder}: {error.strerror}. PLATECHECK_CACHE names another place"
        ) from None
    return folder
