using System.Collections.Concurrent;
using Npgsql;

namespace MiniPacs.Archive.Tests.Model;

/// <summary>
/// Seeded histories of stores, duplicates, shared UIDs, deliveries, deletes, kills, backups, restores, rebuilds and failovers, each held
/// against <see cref="ArchiveModel"/>. MINIPACS_SOAK_RUNS and MINIPACS_SOAK_SEED choose how many, and the first seed.
/// </summary>
[Parallelizable]
[Peer]
public sealed class ModelTests
{
    private const int PostgresEvery = 4;

    [Test]
    public async Task Archive_answers_as_the_model_does_whatever_happens_to_it()
    {
        (int runs, int first) = (SoakSetting.Read("MINIPACS_SOAK_RUNS", 8), SoakSetting.Read("MINIPACS_SOAK_SEED", 1));
        string url = await SharedPostgres.NewIndexAsync(Database.Postgres);
        await using var admin = NpgsqlDataSource.Create(PostgresUrl.Parse(url, connectSeconds: 60)[0]);
        var steps = new ConcurrentDictionary<string, int>();

        await Parallel.ForAsync(first, first + runs, new ParallelOptions { MaxDegreeOfParallelism = 3 }, async (seed, _) =>
        {
            await using ModelSchema postgres = seed % PostgresEvery == 0 ? new ModelSchema(admin, url, $"seed{seed}") : null;
            if (postgres is not null)
            {
                await postgres.CreateAsync();
            }

            await using var run = new ModelRun(seed, postgres);
            try
            {
                await run.RunAsync();
            }
            catch (Exception)
            {
                await TestContext.Out.WriteLineAsync(
                    $"Repeat with MINIPACS_SOAK_RUNS=1 MINIPACS_SOAK_SEED={seed}. Its steps:\n{string.Join('\n', run.History)}");
                throw;
            }

            run.History.ForEach(step => steps.AddOrUpdate(step.Split(' ')[0], 1, (_, count) => count + 1));
        });

        string counts = string.Join(", ", steps.OrderBy(step => step.Key).Select(step => $"{step.Value} {step.Key}"));
        await TestContext.Progress.WriteLineAsync($"Model: {runs} runs from seed {first} agree. Steps: {counts}.");
    }
}
