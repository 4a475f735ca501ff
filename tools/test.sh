#!/usr/bin/env bash
# Builds with the analyzers, and runs the tests. Further arguments go to `dotnet test`.
#   tools/test.sh           installs the missing test peers and the programs, and runs every test
#   tools/test.sh --quick   installs nothing, and leaves out the categories Peer, Slow and Corpus
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
export DOTNET_NOLOGO=1 DOTNET_CLI_TELEMETRY_OPTOUT=1

scratch=$(mktemp -d)
trap 'wait; rm -rf "$scratch"' EXIT

install_peers() {
  local packages=(dcmtk dicom3tools gnutls-bin openssl orthanc libcharls2 libgdcm-tools postgresql chromium fonts-dejavu-core strace
    curl haproxy stunnel4 default-jre-headless rsync sqlite3 jq)
  command -v npm >/dev/null || packages+=(npm)
  tools/peers.sh "${packages[@]}"
}

# End-to-end tests run the programs as users get them: installed outside the checkout.
build_and_install() {
  dotnet restore --verbosity quiet
  tools/install.sh "$scratch/installed" &
  local installing=$!
  dotnet build --configuration Release --no-restore --verbosity quiet
  dotnet pack --configuration Release --no-build --verbosity quiet
  wait $installing
  export MINIPACS_BIN=$scratch/installed/bin MINIPACS_PACKAGES=$PWD/artifacts/packages
}

run_tests() {
  dotnet test --configuration Release --no-build --blame-hang-timeout 5min --blame-hang-dump-type none \
    --logger trx --results-directory "${MINIPACS_RESULTS:-$scratch/results}" "$@" |
    grep --line-buffered -v '^Results File: ' | tee "$scratch/log"
}

status=0
if [ "${1:-}" = --quick ]; then
  dotnet build --configuration Release --verbosity quiet
  export MINIPACS_QUICK=1
  run_tests --filter 'TestCategory!=Peer&TestCategory!=Slow&TestCategory!=Corpus' "${@:2}" || status=$?
else
  install_peers
  build_and_install
  run_tests "$@" || status=$?
  if [ $# = 0 ]; then
    tools/test-sample.sh | tee -a "$scratch/log" || status=$?
  fi
fi

if [[ ${CI:-false} != false ]]; then
  tools/check-skips.sh "${MINIPACS_RESULTS:-$scratch/results}" || status=$?
fi

awk -F '[:,] +' '/^(Passed|Failed|Skipped)! +- Failed:/ { failed += $2; passed += $4; skipped += $6 }
  END { printf "%d passed, %d failed, %d skipped\n", passed, failed, skipped }' "$scratch/log"
exit $status
