#!/bin/sh
# Creates .venv with platecheck in it, and with the extra that the argument names. Two calls at once take turns.
set -eu
python=${PYTHON:-python3}

mkdir -p .venv
if command -v flock >/dev/null; then
    exec 9>.venv/lock
    flock 9
fi

# On the conda route, a Python that does not suit is replaced, and root is not needed.
if ! "$python" -c 'import ensurepip, sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null &&
    [ -n "${CONDA_CLIENT:-}" ] && [ "${PLATECHECK_ROUTE:-}" != apt ]; then
    echo "$python is older than 3.11 or cannot make virtual environments, so taking Python 3.12"
    python=$(tools/find-python.sh 3.12 "$PWD/.venv/python")
fi
if ! "$python" -c 'import ensurepip, venv' 2>/dev/null && command -v apt-get >/dev/null; then
    echo "Installing with apt: python3-venv"
    sudo=$([ "$(id -u)" = 0 ] || echo sudo)
    if ! $sudo true; then
        echo "You cannot become root. Ask for: apt-get install python3-venv" >&2
        exit 3
    fi
    apt="$sudo env DEBIAN_FRONTEND=noninteractive apt-get -qq -y -o DPkg::Lock::Timeout=600"
    $apt update
    $apt install --no-install-recommends python3-venv >/dev/null
fi
if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
    echo "platecheck needs Python 3.11 or later. Name one with: make PYTHON=/path/to/python" >&2
    exit 1
fi

extra=${1:+[$1]}
echo "Installing platecheck$extra into .venv"
"$python" -m venv .venv
.venv/bin/python -m pip install --quiet --no-compile --editable ".$extra"
# pip would compile on one core, and the libraries' own tests too. A file that is not valid Python stays as it is.
.venv/bin/python -W ignore -m compileall -qq -j 0 -x '/tests/' .venv/lib harness backends reports || true
