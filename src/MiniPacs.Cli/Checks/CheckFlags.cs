using System.CommandLine;
using MiniPacs.CommandLine;
using MiniPacs.Harness.Checks;
using MiniPacs.Pki;
using MiniPacs.Tls;

namespace MiniPacs.Cli.Checks;

/// <summary>The flags that say what a run presents, trusts and expects.</summary>
/// <param name="peer">The side of the node under test.</param>
internal sealed class CheckFlags(CertificateRole peer)
{
    private readonly Option<string?> ca = Flag.One(
        "--ca", "DIR",
        "The folder of the CA that the peer trusts (default: ./certs/ca). It signs the test certificates, and is not changed.");
    private readonly Option<string?> caPassword = Flag.One(
        "--ca-password-file", "FILE", $"The password of the CA's key. Otherwise it comes from {PasswordSource.CaVariable}, or a prompt.");
    private readonly Option<bool> peerHasCrl = Flag.Switch(
        "--peer-has-crl", "The peer holds the CA's crl.pem, so accepting the revoked certificate is a failure.");
    private readonly Option<string?> subject = Flag.One(
        "--subject", "DN", "The name to put in every test certificate, for a peer that admits only listed names.");
    private readonly Option<string?> pace = Flag.One(
        "--pace", "SECONDS", "The least pause between two connections (default: none). A run slows down by itself if the peer needs it.");
    private readonly Option<string?> baseline = Flag.One(
        "--baseline", "REPORT.json", "An earlier report from --json. The new one shows what has changed since.");
    private readonly Option<string[]> only =
        Flag.Many("--only", "LIST", "Run only these checks: ids, groups such as cert, or patterns with *.");
    private readonly Option<string[]> skip = Flag.Many("--skip", "LIST", "Leave these checks out.");
    private readonly Option<string?> waivers = Flag.One(
        "--waivers", "FILE", "A file of accepted findings, which do not fail the run. Each line has a check's id and a reason.");
    private readonly Option<string?> timeout = Flag.One("--timeout", "SECONDS", "How long the peer may take over each step (default: 10).");

    // The flags are read as a server's, since a client's would demand that ./certs exists. CheckRequest looks for that folder itself.
    public TlsOptions Tls { get; } = new(TlsRole.Server, implied: true);

    public Option<bool> List { get; } = Flag.Switch("--list", "Print the checks, and run none.");

    public void AddTo(Command command)
    {
        bool server = peer == CertificateRole.Server;
        Tls.Certificate.Description = "A good certificate, to compare the defective ones with (default: one that --ca signs).";
        Tls.Trust.Description = "The CA that issued the peer's own certificate (default: the CA of --ca). Repeatable.";
        Tls.Crl.Description = "Look for the peer's own certificate on this revocation list. Repeatable. See also --peer-has-crl.";
        Tls.Profile.Description =
            "The profile that decides the exit code: 8996 (default), 8996-mod, bcp195-nd, bcp195-ex, bcp195, aes, basic or null.";
        Tls.Version.Description = "Try the certificates under these TLS versions only (default: 1.2 and 1.3).";
        Tls.ClientAuthentication.Description = server
            ? "What the server is meant to demand of its clients (default: require)."
            : "Whether the client is meant to present a certificate (default: require). With none, it is not asked for one.";
        Tls.NoNameCheck.Description = server
            ? "Do not expect the server's certificate to have its host name."
            : "Do not expect the client to check host names.";
        timeout.Aliases.Add(Tls.HandshakeTimeout.Name);
        command.AddAll(ca, caPassword, subject, peerHasCrl, Tls.Profile, Tls.ClientAuthentication);
        command.AddAll(List, only, skip, waivers, baseline, timeout, pace);
        command.AddAll(Tls.Tls, Tls.Certificate, Tls.Key, Tls.KeyPasswordFile, Tls.Trust, Tls.Pin, Tls.TrustSystem, Tls.Crl,
            Tls.SendCaNames, Tls.Version, Tls.NoNameCheck, Tls.KeyLog);
    }

    public int PrintList(ParseResult parsed)
    {
        var table = new TextTable("ID", "A GOOD PEER", "CLAUSE");
        foreach (Check check in ReadSelection(parsed).Apply(peer))
        {
            table.Add(check.Id, check.Title, check.Clause);
        }

        table.Write(Console.Out);
        return ExitCode.Success;
    }

    /// <summary>Adds the shared flags to the settings of one side.</summary>
    public CheckRequest Read(ParseResult parsed, CheckOptions options)
    {
        TlsSettings tls = Tls.ReadSettings(parsed);
        if (tls.KeyLogFile is not null)
        {
            Terminal.Warning($"TLS secrets are written to '{tls.KeyLogFile}'. Whoever has that file can read this run's traffic.");
        }

        options = options with
        {
            Subject = parsed.GetValue(subject),
            Selection = ReadSelection(parsed),
            Timeout = parsed.Seconds(timeout) ?? options.Timeout,
            Pace = ReadPace(parsed) ?? options.Pace,
        };
        var request = new CheckRequest(options)
        {
            CaFolder = parsed.GetValue(ca),
            CaPassword = PasswordSource.Standard(parsed.GetValue(caPassword), caPassword.Name, PasswordSource.CaVariable),
            DefaultFolder = TlsOptions.DefaultFolder,
            PeerHasCrl = parsed.GetValue(peerHasCrl),
            WaiversFile = parsed.GetValue(waivers),
            BaselineFile = parsed.GetValue(baseline),
        };
        return request.WithTls(WithoutDefaultFiles(tls, parsed));
    }

    /// <summary>Without --cert or --trust, the settings have a server's default files, which do not suit a run.</summary>
    private TlsSettings WithoutDefaultFiles(TlsSettings tls, ParseResult parsed) => tls with
    {
        IdentityFiles = parsed.All(Tls.Certificate).Length > 0 ? tls.IdentityFiles : [],
        Trust = tls.Trust! with { Paths = parsed.All(Tls.Trust) },
    };

    /// <summary>Unlike the other times, the pace may be zero.</summary>
    private TimeSpan? ReadPace(ParseResult parsed) => parsed.GetValue(pace) == "0" ? TimeSpan.Zero : parsed.Seconds(pace);

    private CheckSelection ReadSelection(ParseResult parsed) => new(parsed.List(only), parsed.List(skip));
}
