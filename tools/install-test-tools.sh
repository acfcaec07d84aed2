#!/bin/sh
# Installs what the tests of the reports need: a browser for the page, and LaTeX for the tables.
set -eu

command -v chromium >/dev/null && command -v chromedriver >/dev/null &&
    command -v pdflatex >/dev/null && kpsewhich booktabs.sty >/dev/null && exit 0

packages="chromium chromium-driver fonts-dejavu-core texlive-latex-base texlive-latex-recommended"
if ! command -v apt-get >/dev/null; then
    echo "The tests need Chromium, ChromeDriver and pdflatex with booktabs. On Debian: $packages" >&2
    exit 1
fi
echo "Installing for the tests: $packages"
sudo=$([ "$(id -u)" = 0 ] || echo sudo)
apt="$sudo env DEBIAN_FRONTEND=noninteractive apt-get -qq -y -o DPkg::Lock::Timeout=600"
$apt update
$apt install --no-install-recommends $packages >/dev/null
