#!/bin/sh
# Usage: find-python.sh VERSION FOLDER
# Prints the path of a Python of this version that can make virtual environments: the one on the PATH,
# or else conda-forge's, which is put into FOLDER.
set -eu

if ! "python$1" -c 'import ensurepip, sys; print(sys.executable)' 2>/dev/null; then
    "$(dirname "$0")/conda-environment.sh" "$2" "python=$1"
    echo "$2/bin/python"
fi
