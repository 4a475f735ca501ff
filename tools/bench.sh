#!/usr/bin/env bash
# Measures MiniPacs against dcmtk and Orthanc, on loopback. Linux only. docs/performance.md has the method.
#   tools/bench.sh [--rounds N] [PART...]      parts: ct small stock orthanc one huge check site forward backlog load scale (default: all)
# It works in TMPDIR, which must be on the disk that you want measured, with 25 GB free.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
export DOTNET_NOLOGO=1 DOTNET_CLI_TELEMETRY_OPTOUT=1

tools/peers.sh dcmtk orthanc
if [ -z "${MINIPACS_BIN:-}" ]; then
  tools/install.sh artifacts/bench/installed >&2
  export MINIPACS_BIN=$PWD/artifacts/bench/installed/bin
fi
dotnet build tools/Bench --configuration Release --verbosity quiet -p:RunAnalyzers=false >&2
exec tools/Bench/bin/Release/net10.0/Bench "$@"
