using System.Text.Json;
using MiniPacs.CommandLine;
using MiniPacs.Pki;

namespace MiniPacs.Cli.Authority;

/// <summary>The reasons for a revocation as the command line spells them, such as key-compromise.</summary>
internal static class ReasonNames
{
    // A hold promises a release, which this CA does not offer.
    private static readonly RevocationReason[] Offered =
        [.. Enum.GetValues<RevocationReason>().Where(reason => reason != RevocationReason.CertificateHold)];

    public static string Of(RevocationReason reason) => JsonNamingPolicy.KebabCaseLower.ConvertName(reason.ToString());

    public static RevocationReason Parse(string name)
    {
        RevocationReason? found = FlagValues.FindChoice<RevocationReason>(name.Replace("-", ""));
        if (found is not { } reason || !Offered.Contains(reason))
        {
            throw new CommandException($"--reason must be one of {string.Join(", ", Offered.Select(Of))}, not '{name}'.");
        }

        return reason;
    }
}
