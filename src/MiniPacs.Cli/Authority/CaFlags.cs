using System.CommandLine;
using MiniPacs.CommandLine;
using MiniPacs.Pki;

namespace MiniPacs.Cli.Authority;

/// <summary>The flags that several of the CA's commands have.</summary>
internal static class CaFlags
{
    private const int LongestDays = 36_500;

    public static Argument<string> Folder() => Flag.Argument("DIR", "The CA's folder, made by 'ca new' or by dcmtk_ca.pl.");

    public static Option<bool> Force() => Flag.Switch("--force", "Replace files that exist.");

    public static Option<bool> Json() => Flag.Switch("--json", "Print JSON.");

    public static Option<string[]> HostNames(string description) => Flag.Many("--san", "NAME-OR-IP", description);

    public static Option<string?> ParentPasswordFile() =>
        Flag.One("--parent-password-file", "FILE", "Read the password of the parent CA's key from this file.");

    public static Option<string?> Purpose() => Flag.One(
        "--purpose", "both|client|server", "Whether the certificate is for a client, a server or both. Default: both, which C-MOVE needs.");

    public static Option<int?> CertificateDays() => Days("The certificate's lifetime. Default: 730.");

    public static Option<int?> Days(string description) => Flag.WholeNumber("--days", description).WithRange(1, LongestDays);

    /// <summary>The time when the days of a <see cref="Days"/> flag are over, or null if it is absent.</summary>
    public static DateTimeOffset? ReadEnd(ParseResult parsed, Option<int?> days) =>
        parsed.GetValue(days) is { } count ? DateTimeOffset.UtcNow.AddDays(count) : null;

    public static CertificateRole[] ReadRoles(ParseResult parsed, Option<string?> purpose)
    {
        string? text = parsed.GetValue(purpose);
        return text?.ToLowerInvariant() switch
        {
            null or "both" => [CertificateRole.Client, CertificateRole.Server],
            "client" => [CertificateRole.Client],
            "server" => [CertificateRole.Server],
            _ => throw new CommandException($"--purpose must be both, client or server, not '{text}'."),
        };
    }

    /// <summary>The CA that <c>--parent</c> names, or null.</summary>
    public static CaFolder? OpenParent(ParseResult parsed, Option<string?> parent, Option<string?> passwordFile) =>
        parsed.GetValue(parent) is { } folder ? Open(folder, parsed, passwordFile) : null;

    public static CaFolder Open(string folder, ParseResult parsed, Option<string?> passwordFile) =>
        CaFolder.Open(folder, PasswordSource.Standard(parsed.GetValue(passwordFile), passwordFile.Name, PasswordSource.CaVariable));
}
