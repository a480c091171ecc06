name: Benchmarks

on:
  push:
    branches: [main]
  pull_request:
    paths:
      - bench/**
      - csrc/**
      - nexica/**
      - setup.py
  workflow_dispatch:

permissions:
  contents: read

jobs:
  compare:
    name: Before and after, on one machine
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v6
        with:
          fetch-depth: 0
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
          cache: pip
      # Runners differ too much for a time saved by an earlier job to be a fair baseline.
      - name: Measure the commit before
        env:
          BEFORE: ${{ github.event.pull_request.base.sha || github.event.before }}
        run: |
          git checkout --detach "$BEFORE" || git checkout --detach HEAD~1
          make bench
      - name: Measure this commit, and fail on a regression
        shell: bash
        run: |
          git checkout --force --detach "$GITHUB_SHA"
          make bench-compare 2>&1 | tee comparison.txt
      - name: Show the comparison
        if: ${{ !cancelled() && hashFiles('comparison.txt') != '' }}
        run: |
          { echo '```'; tail -n 200 comparison.txt; echo '```'; } >> "$GITHUB_STEP_SUMMARY"
      - name: Keep the results
        if: ${{ !cancelled() }}
        uses: actions/upload-artifact@v6
        with:
          name: benchmarks-${{ github.sha }}
          path: |
            .benchmarks/
            comparison.txt
          include-hidden-files: true
          retention-days: 90
