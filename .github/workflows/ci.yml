# The same checks as .ci/run, where JSR can be reached: the real @db/sqlite,
# @std/assert and dnt are used, and a skipped @db/sqlite is a failure.
name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  ci:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 22
      - run: bash .ci/run
        env:
          MORTISE_CI_JSR: "1"
