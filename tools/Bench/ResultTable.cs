namespace MiniPacs.Bench;

/// <summary>Prints the table of docs/performance.md, a row at a time.</summary>
internal static class ResultTable
{
    public static void PrintHeader() => Console.WriteLine("| Work | MiniPacs | Compared with | Ratio |\n|---|---|---|---|");

    public static void PrintRow(string work, string ours, string other = "", double? ratio = null) =>
        Console.WriteLine($"| {work} | {ours} | {other} | {ratio:0.00} |");

    /// <summary>For a comparison in files a second.</summary>
    public static void PrintRates(string work, string other, Comparison rates) =>
        PrintRow(work, $"{rates.Ours:N0}/s", $"{other}: {rates.Other:N0}/s", rates.Ratio);

    /// <summary>For a comparison in seconds, which is printed in milliseconds.</summary>
    public static void PrintTimes(string work, string other, Comparison seconds) =>
        PrintRow(work, $"{seconds.Ours * 1000:0} ms", $"{other}: {seconds.Other * 1000:0} ms", seconds.Ratio);
}
