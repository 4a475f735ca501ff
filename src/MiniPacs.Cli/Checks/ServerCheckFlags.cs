using System.CommandLine;
using MiniPacs.CommandLine;
using MiniPacs.Harness.Checks;

namespace MiniPacs.Cli.Checks;

/// <summary>The flags of a run against a server that do not depend on which server it is.</summary>
internal sealed class ServerCheckFlags
{
    public Option<string?> Calling { get; } = Flag.One("--aet", "TITLE", "Our AE title (default: MINIPACS).");

    public Option<bool> Store { get; } = Flag.Switch(
        "--store-image", "Store one small image of an invented patient. Without this, nothing is stored.");

    public static void AddNameFlags(Command command, TlsOptions tls)
    {
        tls.StrictNames.Description = "Fail a server whose certificate has no host names. Without this, that is a warning.";
        command.AddAll(tls.ExpectedName, tls.StrictNames, tls.Sni, tls.NoSni);
    }

    /// <summary>The host, the port and the called title are left for the caller to set.</summary>
    public ServerCheckOptions Read(ParseResult parsed, TlsOptions tls)
    {
        var defaults = new ServerCheckOptions(Host: "", Port: 0);
        return defaults with
        {
            CallingAe = parsed.Title(Calling) ?? defaults.CallingAe,
            ExpectedName = parsed.GetValue(tls.ExpectedName),
            StrictNames = parsed.GetValue(tls.StrictNames),
            ServerName = parsed.GetValue(tls.Sni),
            SendServerName = !parsed.GetValue(tls.NoSni),
            Store = parsed.GetValue(Store),
        };
    }
}
