name: Test

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    - cron: "17 4 * * 1" # weekly, to meet numba's release candidates
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

defaults:
  run:
    shell: bash

jobs:
  checks:
    runs-on: ubuntu-latest
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: python -m pip install --editable ".[dev]"
      - run: ruff check .
      - run: ruff format --check .
      - run: mypy
      - run: mkdocs build

  tests:
    name: ${{ matrix.os }}, Python ${{ matrix.python }}, ${{ matrix.numba }} numba
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-latest, python: "3.11", numba: released }
          - { os: windows-latest, python: "3.12", numba: released }
          - { os: macos-latest, python: "3.12", numba: released }
          - { os: ubuntu-latest, python: "3.13", numba: next }
    env:
      OPENBLAS_NUM_THREADS: "1"
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - name: Set up a display with OpenGL
        uses: pyvista/setup-headless-display-action@v3
        with:
          qt: true
      - name: Install the DICOM validator, and PyTorch without CUDA
        if: runner.os == 'Linux'
        run: |
          sudo apt-get update
          sudo apt-get install -y dicom3tools fonts-dejavu-core libxcb-cursor0
          python -m pip install torch --index-url https://download.pytorch.org/whl/cpu
      - run: python -m pip install --editable ".[dev,train]"
      # The kernels use numba's private interface, which any release may change.
      - name: Install numba's release candidate, if there is one
        if: matrix.numba == 'next'
        run: |
          python -m pip install --upgrade --pre numba
          python -m pip show numba llvmlite
      - run: python -m pytest -n auto -q -ra
