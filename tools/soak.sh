#!/usr/bin/env bash
# The long, seeded runs, of which the ordinary tests have a few each.
#   tools/soak.sh [--only kills|forwarding|histories|peers] [KILLS [SEED]]    100 kills with seed 1 by default
# kills      SIGKILL hits the server while it stores, and after each restart all that it acknowledged must be whole and indexed.
#            A fifth as many hit a recovery, and a fifth as many hit one of two servers on PostgreSQL.
# forwarding Half as many kills hit a gateway, amid outages of its destination and losses of its index, and a fifth as many hit one of
#            two gateways on PostgreSQL. All that they acknowledged must reach dcmtk's storescp.
# histories  Ten times KILLS histories of stores, deletions, backups, rebuilds and failovers are held against a model of the archive.
# peers      Ten times KILLS generated TLS peers are checked, and no verdict may be wrong.
# It needs dcmtk and PostgreSQL, which tools/test.sh installs. MINIPACS_BIN names a folder of installed programs to test.
set -euo pipefail
cd "$(dirname "$0")/.."

only=
if [ "${1:-}" = --only ]; then
  only=${2:-missing}
  shift $(($# > 1 ? 2 : 1))
fi
export MINIPACS_SOAK_ROUNDS=${1:-100} MINIPACS_SOAK_SEED=${2:-1}
parts='kills|forwarding|histories|peers'
if ! [[ $MINIPACS_SOAK_ROUNDS =~ ^[1-9][0-9]{0,5}$ && $MINIPACS_SOAK_SEED =~ ^[0-9]{1,9}$ && $only =~ ^($parts)?$ ]]; then
  echo "usage: tools/soak.sh [--only $parts] [KILLS [SEED]]" >&2
  exit 2
fi
export MINIPACS_SOAK_RUNS=$((MINIPACS_SOAK_ROUNDS * 10)) MINIPACS_SOAK_PEERS=$((MINIPACS_SOAK_ROUNDS * 10))

status=0
run() {
  [ -z "$only" ] || [ "$only" = "$1" ] || return 0
  # With CI set, a missing peer fails the run instead of skipping part of it.
  CI=true dotnet test "tests/$2" --configuration Release --filter "FullyQualifiedName~$3" --logger 'console;verbosity=detailed' || status=1
}
run kills MiniPacs.Cli.Tests Archive.KillTests
run forwarding MiniPacs.Cli.Tests Outbox.ForwardingKillTests
run histories MiniPacs.Archive.Tests Model.ModelTests
run peers MiniPacs.Harness.Tests No_defect_passes
exit $status
