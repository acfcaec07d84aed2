name: CI

on: [push, pull_request]

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    strategy:
      fail-fast: false
      matrix:
        debian: ["12", "13"]
    container: debian:${{ matrix.debian }}
    env:
      PLATECHECK_CACHE: /var/cache/platecheck
    steps:
      - run: apt-get update && apt-get install -y --no-install-recommends ca-certificates git make python3-venv zstd
      - uses: actions/checkout@v7
      # With a client on the PATH, Firedrake's PETSc and the newest DOLFINx come from conda-forge.
      - uses: mamba-org/setup-micromamba@v2
        with:
          micromamba-binary-path: /usr/local/bin/micromamba
          init-shell: none
      # Firedrake's kernels suit one kind of processor, and a cache is saved only under a new key.
      - id: processor
        run: echo "key=$(grep -m1 -E '^(flags|Features)' /proc/cpuinfo | sha256sum | cut -c1-12)" >> "$GITHUB_OUTPUT"
      # Firedrake, DOLFINx, NGSolve, the deal.II worker and the compiled forms
      - uses: actions/cache@v6
        with:
          path: /var/cache/platecheck
          key: backends-${{ matrix.debian }}-${{ steps.processor.outputs.key }}-${{ hashFiles('backends/**') }}
          restore-keys: |
            backends-${{ matrix.debian }}-${{ steps.processor.outputs.key }}-
            backends-${{ matrix.debian }}-
      - run: make test
      - run: make verify
      - uses: actions/upload-artifact@v7
        if: always()
        with:
          name: report-debian-${{ matrix.debian }}
          path: platecheck-out

  # The install with pip alone, which has only the reference backend
  macos:
    runs-on: macos-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      - run: python -m pip install --prefer-binary .
      - run: platecheck verify --backend reference
      - uses: actions/upload-artifact@v7
        if: always()
        with:
          name: report-macos
          path: platecheck-out

  # What `make test-all` adds: the apt route, the oldest DOLFINx and other Pythons among it
  more:
    runs-on: ubuntu-latest
    timeout-minutes: 240
    container: debian:12
    env:
      PLATECHECK_CACHE: /var/cache/platecheck
    steps:
      - run: apt-get update && apt-get install -y --no-install-recommends ca-certificates git make python3-venv zstd
      - uses: actions/checkout@v7
      - uses: mamba-org/setup-micromamba@v2
        with:
          micromamba-binary-path: /usr/local/bin/micromamba
          init-shell: none
      - id: processor
        run: echo "key=$(grep -m1 -E '^(flags|Features)' /proc/cpuinfo | sha256sum | cut -c1-12)" >> "$GITHUB_OUTPUT"
      - uses: actions/cache@v6
        with:
          path: /var/cache/platecheck
          key: more-backends-${{ steps.processor.outputs.key }}-${{ hashFiles('backends/**') }}
          restore-keys: |
            more-backends-${{ steps.processor.outputs.key }}-
            more-backends-
      - run: make test-more
