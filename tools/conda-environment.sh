#!/bin/sh
# Usage: conda-environment.sh FOLDER PACKAGE...
# Creates an environment of these packages from conda-forge alone, unless FOLDER already holds it.
set -eu
folder=$1
shift

[ "$(cat "$folder/requested" 2>/dev/null)" != "$*" ] || exit 0
if ! client=$(command -v micromamba || command -v mamba || command -v conda); then
    echo "To get $* from conda-forge, put micromamba, mamba or conda on the PATH" >&2
    exit 1
fi
options="--yes --quiet --override-channels --channel conda-forge --no-pin"
[ "${client##*/}" != conda ] || options="$options --no-default-packages"

echo "Fetching from conda-forge: $*" >&2
rm -rf "$folder"
CONDA_OVERRIDE_ARCHSPEC=$(uname -m) CONDA_OVERRIDE_CHANNELS_ENABLED=true MAMBA_OVERRIDE_CHANNELS_ENABLED=true \
    "$client" create $options --prefix "$folder" "$@" >&2
echo "$*" >"$folder/requested"
