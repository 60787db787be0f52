name: publish

on:
  push:
    tags: ["v*"]

jobs:
  jsr:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    permissions:
      contents: read
      # JSR takes this token in place of a secret, once the package is linked to the repository.
      id-token: write
    steps:
      - uses: actions/checkout@v4
        with:
          # tests/released/ takes each release from the history.
          fetch-depth: 0
      - uses: actions/setup-node@v4
        with:
          node-version: 22
      - name: The tag must be the package's version
        run: test "$GITHUB_REF_NAME" = "v$(node -p 'require("./deno.json").version')"
      - run: npm ci
      - run: node tools/deno.js task check
      - run: npm test
      - run: node tools/deno.js publish
