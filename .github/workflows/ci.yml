name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

env:
  GRID: R=4..10 N=2..16 ALPHA=all C=all

jobs:
  check:
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        targets: [lint test test-browser, test-ml, gate, test-manual test-parts]
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: constraints.txt
      - run: make ${{ matrix.targets }}
      - uses: actions/upload-artifact@v7
        if: always() && matrix.targets == 'gate'
        with:
          name: gate
          path: sim_build/gate

  # A coverage sweep, split over four machines. docs/sweeps.md explains it.
  sweep:
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        shard: [1/4, 2/4, 3/4, 4/4]
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: constraints.txt
      - run: make sweep $GRID SHARD=${{ matrix.shard }}
      - uses: actions/upload-artifact@v7
        if: ${{ !cancelled() }}
        with:
          name: shard-${{ strategy.job-index }}
          path: sim_build/sweep/shard-*.json

  sweep-report:
    needs: sweep
    if: ${{ !cancelled() }}  # a failed shard belongs in the report too
    runs-on: ubuntu-24.04
    timeout-minutes: 10
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: constraints.txt
      - uses: actions/download-artifact@v7
        with:
          pattern: shard-*
          path: shards
      - run: make sweep $GRID MERGE=shards
      - uses: actions/upload-artifact@v7
        if: ${{ !cancelled() }}
        with:
          name: sweep-report
          path: |
            sim_build/sweep/report.html
            sim_build/sweep/holes.txt
