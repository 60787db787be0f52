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
      - run: npm run test:package
      - run: node tools/deno.js publish

  npm:
    needs: jsr
    runs-on: ubuntu-latest
    timeout-minutes: 10
    permissions:
      contents: read
      # npm takes this token too, once each package names this workflow as its trusted publisher.
      id-token: write
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          # Its npm is the first that can use the token.
          node-version: 24
      - run: npm ci
      - name: Publish the library, and then the drop-in that depends on it
        run: |
          for folder in . packages/write-file-atomic; do
            pushd "$folder"
            # Provenance wants the manifest to name the repository.
            npm pkg set "repository.url=git+$GITHUB_SERVER_URL/$GITHUB_REPOSITORY.git"
            # After a failure between the two, the job can be run again.
            spec=$(node -p 'const { name, version } = require("./package.json"); name + "@" + version')
            npm view "$spec" version 2>/dev/null | grep -q . || npm publish --access public
            popd
          done
