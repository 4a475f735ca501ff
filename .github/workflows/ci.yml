name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    # The tests expect the versions of dcmtk, Orthanc and GnuTLS that Debian 12 has. --init reaps the peers that tests kill.
    container:
      image: debian:12
      options: --init
    steps:
      - name: Install what the checkout, .NET and the native compiler need
        run: |
          apt-get update
          apt-get install -y --no-install-recommends ca-certificates curl git libicu72 gcc libc6-dev zlib1g-dev
      - uses: actions/checkout@v4
      - uses: actions/setup-dotnet@v4
        with:
          dotnet-version: 10.0.x
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - run: .ci/run
