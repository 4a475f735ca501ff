using MiniPacs.Pki;

namespace MiniPacs.Harness.Checks;

/// <summary>The settings of a run against a server, which is tested over one connection at a time.</summary>
public sealed record ServerCheckOptions(string Host, int Port) : CheckOptions
{
    public string CallingAe { get; init; } = "MINIPACS";

    public string CalledAe { get; init; } = "MINIPACS";

    /// <summary>The name that the server's certificate must have, in place of <see cref="Host"/>.</summary>
    public string? ExpectedName { get; init; }

    /// <summary>The SNI. By default it is the expected name or the host, unless that is an IP address.</summary>
    public string? ServerName { get; init; }

    public bool SendServerName { get; init; } = true;

    /// <summary>Whether a certificate without any host names is a failure, and not only a warning.</summary>
    public bool StrictNames { get; init; }

    /// <summary>Whether a test image may be stored on the server.</summary>
    public bool Store { get; init; }

    internal override CertificateRole PeerRole => CertificateRole.Server;

    internal override PeerIdentification Titles => new(CallingAe, CalledAe, ImplementationClassUid: null, ImplementationVersion: null);

    internal override IEnumerable<RunSetting> Describe() => base.Describe().Concat(RunSetting.Given(
    [
        ("--expect-name", ExpectedName),
        ("--strict-names", RunSetting.Switch(StrictNames)),
        ("--sni", ServerName),
        ("--no-sni", RunSetting.Switch(!SendServerName)),
        ("--store-image", RunSetting.Switch(Store)),
    ]));
}
