using System.Text.RegularExpressions;
using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Infrastructure;
using Microsoft.EntityFrameworkCore.Migrations;

namespace MiniPacs.Archive.Tests;

/// <summary>The model is the source of the schema: it must agree with its migrations, and those with the scripts that are run.</summary>
[TestFixture(IndexDatabase.Sqlite)]
[TestFixture(IndexDatabase.Postgres)]
[Parallelizable]
public sealed class ScriptTests(string kind)
{
    [Test]
    [Slow]
    public void Every_change_of_the_model_has_its_migration()
    {
        using IndexContext context = NewContext();

        Assert.That(context.Database.HasPendingModelChanges(), Is.False, "Run: tools/add-migration.sh NAME");
    }

    [Test]
    public void The_embedded_script_is_what_the_migrations_generate()
    {
        using IndexContext context = NewContext();

        string generated = context.GetService<IMigrator>().GenerateScript();

        Assert.That(Lines(SchemaMigration.Script(kind)), Is.EqualTo(Lines(generated)), "Run: tools/add-migration.sh --scripts");
    }

    [Test]
    public void The_script_has_one_transaction_for_each_migration()
    {
        using IndexContext context = NewContext();

        Assert.That(
            SchemaMigration.All(kind).Select(migration => migration.Id),
            Is.EqualTo(context.Database.GetMigrations()),
            "An upgrade runs in one transaction, so a migration must not rebuild an SQLite table or otherwise leave its own.");
    }

    [Test]
    public void A_rebuild_knows_every_table()
    {
        using IndexContext context = NewContext();

        Assert.That(
            PostgresTarget.Tables,
            Is.EquivalentTo(context.Model.GetEntityTypes().Select(entity => entity.GetTableName())),
            "Name a new table in PostgresTarget, and have Rebuild fill it or carry it over, or reindex will lose its rows.");
    }

    // The version of EF Core that wrote a script is noted after each migration's id, and is no part of the schema.
    private static string[] Lines(string script) => Regex.Replace(script, @"(VALUES \('\d{14}_\w+'), '[^']*'", "$1")
        .Split('\n', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries);

    private IndexContext NewContext() => kind == IndexDatabase.Sqlite ? new SqliteIndexContext() : new PostgresIndexContext();
}
