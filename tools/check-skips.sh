#!/usr/bin/env bash
# Fails if a test was skipped in another way than by ExpectedSkip, so that no test can stop running unnoticed.
#   tools/check-skips.sh FOLDER      the folder with the .trx files of a run
set -euo pipefail

awk -v RS='<UnitTestResult ' '
  /^[^>]*outcome="NotExecuted"/ && !/<Message>(OneTimeSetUp: )?\[expected\]/ {
    match($0, /testName="[^"]*"/)
    print "Unexpected skip: " substr($0, RSTART, RLENGTH)
    found = 1
  }
  END { exit found }' "${1:?usage: tools/check-skips.sh FOLDER}"/*.trx >&2
