using MiniPacs.Bench;

var parts = new Dictionary<string, Func<BenchSetup, Task>>
{
    ["ct"] = Throughput.LargeFilesAsync,
    ["small"] = Throughput.SmallFilesAsync,
    ["stock"] = Throughput.StockSenderAsync,
    ["orthanc"] = Throughput.AgainstOrthancAsync,
    ["one"] = Latency.OneFileAsync,
    ["huge"] = Footprint.HugeObjectAsync,
    ["check"] = Latency.CheckServerAsync,
    ["site"] = Latency.CheckSiteAsync,
    ["forward"] = Throughput.DestinationDownAsync,
    ["backlog"] = Backlog.DrainAsync,
    ["load"] = Footprint.ManyAssociationsAsync,
    ["scale"] = Scale.RunAsync,
};

int rounds = 5;
string[] chosen = args;
if (args is ["--rounds", var count, .. var rest])
{
    rounds = int.TryParse(count, out int number) ? number : 0;
    chosen = rest;
}

if (rounds < 1 || chosen.Except(parts.Keys).Any())
{
    Console.Error.WriteLine($"Usage: tools/bench.sh [--rounds N] [PART...], with parts from: {string.Join(' ', parts.Keys)}");
    return 2;
}

using var setup = new BenchSetup(rounds);
Console.WriteLine($"{Environment.ProcessorCount} cores; medians of {rounds} rounds.\n");
ResultTable.PrintHeader();
foreach (string part in chosen.Length > 0 ? chosen : [.. parts.Keys])
{
    await parts[part](setup);
}

return 0;
