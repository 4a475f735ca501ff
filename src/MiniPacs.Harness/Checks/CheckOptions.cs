using MiniPacs.Pki;
using MiniPacs.Tls;

namespace MiniPacs.Harness.Checks;

/// <summary>What is known of the peer's revocation list, which no handshake reveals.</summary>
internal enum PeerCrl
{
    /// <summary>A peer that accepts the revoked certificate may simply have no list, so that check is then skipped.</summary>
    Unknown,

    /// <summary>The peer holds a list of the CA, and must refuse the revoked certificate.</summary>
    Installed,

    /// <summary>The CA has written no list that names <see cref="DefectiveCertificates.RevokedSerialNumber"/>.</summary>
    NotWritten,
}

/// <summary>
/// The settings that a run against a server and a run against a client share. <see cref="CheckRequest"/> fills in the internal ones from
/// the files that it is given.
/// </summary>
public abstract record CheckOptions
{
    /// <summary>The profile that decides the verdict.</summary>
    public TlsProfile Profile { get; init; } = TlsProfile.Default;

    /// <summary>The CA that the peer trusts. It signs the test certificates in memory.</summary>
    internal Issuer? Ca { get; init; }

    /// <summary>The control: what the peer should accept from us. Without any, <see cref="Ca"/> issues one.</summary>
    public IReadOnlyList<Identity> Identities { get; init; } = [];

    /// <summary>The subject of the control that <see cref="Ca"/> issues, and so of every test certificate.</summary>
    public string? Subject { get; init; }

    /// <summary>What the peer's own chain is verified with.</summary>
    internal TrustStore? Trust { get; init; }

    /// <summary>Whether <see cref="Trust"/> is only a guess, made from the CA that the peer is said to trust.</summary>
    internal bool TrustIsAssumed { get; init; }

    /// <summary>Whether the CAs of <see cref="Trust"/> are named in the handshake, for a peer that holds several certificates.</summary>
    public bool SendCaNames { get; init; }

    internal PeerCrl Crl { get; init; }

    /// <summary>Whether the site means clients to present certificates.</summary>
    public ClientAuth ClientAuth { get; init; } = ClientAuth.Require;

    /// <summary>Whether the site means a server's certificate to have its host name.</summary>
    public bool CheckName { get; init; } = true;

    /// <summary>The versions under which certificates are tried. By default TLS 1.3 and 1.2, or else the peer's highest.</summary>
    public IReadOnlyList<string> Versions { get; init; } = [];

    public CheckSelection Selection { get; init; } = CheckSelection.All;

    internal Waivers Waivers { get; init; } = Waivers.None;

    public string? KeyLogFile { get; init; }

    /// <summary>How long the peer may take over each step: connecting, the handshake, a DICOM message.</summary>
    public TimeSpan Timeout { get; init; } = TimeSpan.FromSeconds(10);

    /// <summary>The least pause between two connections, or two cases.</summary>
    public TimeSpan Pace { get; init; }

    /// <summary>Ends the run early, but with a report: the checks that are left are inconclusive.</summary>
    public CancellationToken Stop { get; init; }

    public CaseSkipper Skipper { get; init; } = new();

    public TestKeys Keys { get; init; } = new();

    public TimeProvider Time { get; init; } = TimeProvider.System;

    internal abstract CertificateRole PeerRole { get; }

    /// <summary>The titles of the run's associations, where they are known beforehand.</summary>
    internal virtual PeerIdentification? Titles => null;

    /// <summary>The settings that bear on the verdicts, for the report.</summary>
    internal virtual IEnumerable<RunSetting> Describe() => RunSetting.Given(
    [
        ("--profile", Profile.Name),
        ("--subject", Subject),
        ("--send-ca-names", RunSetting.Switch(SendCaNames)),
        ("--peer-has-crl", RunSetting.Switch(Crl == PeerCrl.Installed)),
        ("--client-auth", ClientAuth.ToString().ToLowerInvariant()),
        ("--no-name-check", RunSetting.Switch(!CheckName)),
        ("--tls-version", RunSetting.List(Versions)),
        (RunSetting.OnlyFlag, RunSetting.List(Selection.Only)),
        (RunSetting.SkipFlag, RunSetting.List(Selection.Skip)),
        ("--timeout", RunSetting.Seconds(Timeout)),
        ("--pace", Pace > TimeSpan.Zero ? RunSetting.Seconds(Pace) : null),
        ("--keylog", KeyLogFile),
    ]);
}
