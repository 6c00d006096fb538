name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  part:
    name: ${{ matrix.part }}
    strategy:
      fail-fast: false
      matrix:
        part: [lint, test, release, sql, users]
    runs-on: ubuntu-latest
    # The tests compare with Debian 12's nfdump, and the gate's baseline is from its compilers.
    container: rust:1.95-bookworm
    timeout-minutes: 60
    env:
      NETFLI_CI_CACHE: /var/cache/netfli-ci
    steps:
      - uses: actions/checkout@v4
        with:
          # Where the tools are not the baseline's, the gate builds the baseline's commit.
          fetch-depth: 0
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - uses: actions/cache@v4
        with:
          path: |
            /var/cache/netfli-ci
            /usr/local/cargo/registry
          # A cache cannot be changed, so each commit saves its own and starts from the newest.
          key: ${{ matrix.part }}-${{ hashFiles('Cargo.lock') }}-${{ github.sha }}
          restore-keys: ${{ matrix.part }}-${{ hashFiles('Cargo.lock') }}-
      # The container's user does not own the checkout.
      - run: git config --global --add safe.directory '*'
      - run: .ci/run ${{ matrix.part }}
