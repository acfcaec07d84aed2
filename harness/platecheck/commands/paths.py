"""`platecheck path`: the folders through which a user's own code reaches platecheck.

For a compiled library, that is the folder of its backend's headers. For another Python, it is a
folder for PYTHONPATH with a single file, `platecheck.py`, which loads the installed packages by
their paths. Their own parent folder would not do, because the harness's NumPy lies there too, and
would shadow the one that the library was built against.
"""

import hashlib
import os
from pathlib import Path

from platecheck import plugins
from platecheck.backend import cache_folder
from platecheck.errors import InputError, unknown
from platecheck.examine.inputs.scripts import harness_description

_LOADER = '''\
"""Written by `platecheck path python`. It puts the installed platecheck in its own place."""

import importlib.util
import json
import os
import sys

harness = {description!r}
for folder in json.loads(harness)["packages"]:
    file = os.path.join(folder, "__init__.py")
    spec = importlib.util.spec_from_file_location(os.path.basename(folder), file)
    sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules[spec.name])
importlib.import_module("platecheck.backend.capture.bridge").connect(harness)
if __name__ == "__main__":
    importlib.import_module("runpy").run_module("platecheck", run_name="__main__")
'''


def folder_for(name: str) -> Path:
    """Return the folder for "python", or the headers of the backend of this name."""
    name = name.lower()
    if name == "python":
        return _write_loader()
    headers = plugins.adapter(name).headers if name in plugins.names() else None
    if headers:
        return headers
    with_headers = [backend for backend in plugins.names() if plugins.adapter(backend).headers]
    raise unknown("folder", name, ["python", *with_headers])


def _write_loader() -> Path:
    """Write `platecheck.py` into the cache, and return its folder.

    The folder is named after the file's content, so installations that share a cache do not clash.
    """
    text = _LOADER.format(description=harness_description())
    folder = cache_folder() / f"python-{hashlib.sha256(text.encode()).hexdigest()[:12]}"
    unfinished = folder / f"{os.getpid()}.part"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        unfinished.write_text(text, encoding="utf-8")
        unfinished.replace(folder / "platecheck.py")
    except OSError as error:
        raise InputError(
            f"cannot write to {folder}: {error.strerror}. PLATECHECK_CACHE names another place"
        ) from None
    return folder
