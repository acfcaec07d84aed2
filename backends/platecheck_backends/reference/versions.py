"""What the reference backend is made of."""

from importlib.metadata import version

VERSIONS = {name: version(name) for name in ("platecheck", "numpy", "scipy", "cvxopt")}
