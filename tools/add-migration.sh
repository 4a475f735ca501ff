#!/usr/bin/env bash
# Adds a migration of the index for SQLite and for PostgreSQL, after a change to its model or to the catalog of attributes,
# and writes the SQL scripts that the programs run.
#   tools/add-migration.sh NAME
#   tools/add-migration.sh --scripts    writes only the scripts, after you have edited a migration that is not released yet
set -euo pipefail
name=${1:?usage: tools/add-migration.sh NAME}
if ! command -v dotnet-ef >/dev/null; then
  echo "dotnet-ef is not on the PATH. Install it with: dotnet tool install --global dotnet-ef --version '10.*'" >&2
  exit 2
fi

cd "$(dirname "${BASH_SOURCE[0]}")/../src/MiniPacs.Archive.Schema"
scripts=../MiniPacs.Archive/Database/Scripts

# The design-time package is referenced only while this is set. The project is restored without it at the end.
export EfDesign=true
trap 'EfDesign=false dotnet restore --verbosity quiet' EXIT

build() { dotnet build --nologo --verbosity quiet; }
remove_byte_order_marks() { perl -pi -e 's/^\xEF\xBB\xBF//' "$@"; }

if [ "$name" != --scripts ]; then
  build
  for provider in Sqlite Postgres; do
    folder=Migrations/$provider
    dotnet-ef migrations add "$name" --no-build --context "${provider}IndexContext" --output-dir "$folder"

    # The tool makes its classes public.
    perl -pi -e 's/public partial class/internal partial class/' "$folder"/*_"$name".cs
    remove_byte_order_marks "$folder"/*_"$name".cs "$folder"/*_"$name".Designer.cs "$folder"/*Snapshot.cs
  done
fi

build
dotnet-ef migrations script --no-build --context SqliteIndexContext --output "$scripts/sqlite.sql"
dotnet-ef migrations script --no-build --context PostgresIndexContext --output "$scripts/postgresql.sql"
remove_byte_order_marks "$scripts"/*.sql
