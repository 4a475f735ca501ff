using MiniPacs.CommandLine;
using MiniPacs.Pki;

namespace MiniPacs.Cli.Authority;

/// <summary>Prints what the CA's commands did.</summary>
internal static class CaOutput
{
    /// <summary>Prints the report on stdout, and its warnings on stderr.</summary>
    public static void Print(CaReport report)
    {
        report.Write(Console.Out);
        Warn(report.Warnings);
    }

    public static void Warn(IEnumerable<string> warnings)
    {
        foreach (string warning in warnings)
        {
            Terminal.Warning(warning);
        }
    }

    public static void PrintNextStep(string advice) => Console.WriteLine(Terminal.Clean($"Next: {advice}"));

    public static void PrintNewCrl(string headline, CaFolder ca)
    {
        Print(new CaReport(
            headline,
            ("CRL", ca.CrlFile),
            ("Revoked", $"{ca.List().Count(entry => entry.RevokedAt is not null)} in all"),
            ("Current until", CaReport.Date(ca.ReadCrl()?.NextUpdate))));
        PrintNextStep("give the CRL to every peer (--crl, or dcmtk's +crl). None fetches it by itself.");
    }
}
