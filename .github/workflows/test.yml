name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

# Node is there only for npm. Each job takes Deno, Bun and Node from tools/package-lock.json.
jobs:
  suite:
    name: ${{ matrix.runtime }} on ${{ matrix.os }}
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
        runtime: [deno, bun, node]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 20
    defaults:
      run:
        # PowerShell would swallow the `--` that npm needs.
        shell: bash
    steps:
      - uses: actions/checkout@v4
        with:
          # tests/released/ takes each release from the history.
          fetch-depth: 0
      - uses: actions/setup-node@v4
        with:
          node-version: 22
      - run: npm ci
      # All three runtimes, since the tests on each start children on the others.
      - run: npm ci
        working-directory: tools
      - name: Name a drive in whose root the tests may write
        if: runner.os == 'Windows'
        run: echo "INTACT_DRIVE=${RUNNER_TEMP:0:2}" >> "$GITHUB_ENV"
      - run: npm test -- ${{ matrix.runtime }}

  check:
    runs-on: ubuntu-latest
    timeout-minutes: 10
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 22
      - run: npm ci
      - run: node tools/deno.js task check
      # These two download from beyond npm and Debian, so .ci/run leaves them out.
      - run: node tools/deno.js task test:std
      - run: node tools/deno.js compile -RW --no-check --output "$RUNNER_TEMP/intact" cli/mod.ts
      - run: echo compiled | "$RUNNER_TEMP/intact" write "$RUNNER_TEMP/out" && grep compiled "$RUNNER_TEMP/out"

  root:
    name: everything, as root
    runs-on: ubuntu-latest
    # The network rig boots Debian's kernel.
    container: { image: "node:22-bookworm", options: --privileged --volume /dev:/dev }
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
        with:
          # tests/released/ takes each release from the history.
          fetch-depth: 0
      # With CI=true a rig that cannot run fails rather than skips.
      - run: git config --global --add safe.directory "$PWD" && CI=true .ci/run
