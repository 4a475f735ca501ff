using MiniPacs.Pki;
using MiniPacs.Tls;

namespace MiniPacs.Harness.Checks;

/// <summary>
/// A run as a user asks for it, with the names of files. Every front end sets its runs up through this. Runs share no state, so one
/// process may make many at once.
/// </summary>
/// <param name="Options">The peer, and the settings that come from no file.</param>
public sealed record CheckRequest(CheckOptions Options)
{
    /// <summary>The folder of the CA that the peer trusts.</summary>
    public string? CaFolder { get; init; }

    public PasswordSource? CaPassword { get; init; }

    /// <summary>The control, unless <see cref="Options"/> has it already or the CA is to issue it.</summary>
    public IReadOnlyList<IdentityFiles> IdentityFiles { get; init; } = [];

    public PasswordSource? KeyPassword { get; init; }

    /// <summary>What the peer's own chain is verified with. If it names nothing to trust, the CA and its CRL are used.</summary>
    public TrustOptions Trust { get; init; } = new();

    /// <summary>A folder like <c>./certs</c>, used if nothing else names a CA, a certificate or a trust list.</summary>
    public string? DefaultFolder { get; init; }

    /// <summary>Whether the peer holds the CA's revocation list.</summary>
    public bool PeerHasCrl { get; init; }

    public string? WaiversFile { get; init; }

    /// <summary>An earlier report in JSON, to which this one is compared.</summary>
    public string? BaselineFile { get; init; }

    private bool NamesCertificate => IdentityFiles.Count > 0 || Options.Identities.Count > 0;

    private bool NamesTrust => Trust.Paths.Count > 0 || Trust.PinPaths.Count > 0 || Trust.UseSystemRoots;

    /// <summary>This request with what the settings of a TLS node say about the profile, the control and the trust list.</summary>
    public CheckRequest WithTls(TlsSettings tls) => this with
    {
        Options = Options with
        {
            Profile = tls.Profile,
            ClientAuth = tls.ClientAuth,
            SendCaNames = tls.SendCaNames,
            CheckName = tls.CheckName,
            Versions = tls.Versions,
            KeyLogFile = tls.KeyLogFile,
        },
        IdentityFiles = tls.IdentityFiles,
        KeyPassword = tls.Password,
        Trust = tls.Trust ?? new TrustOptions(),
    };

    /// <summary>Reads every file, and only then contacts the peer. A peer's faults are in the report, and throw nothing.</summary>
    /// <exception cref="TlsSettingsException">The request cannot work.</exception>
    /// <exception cref="PkiException">A file cannot be used.</exception>
    public async Task<CheckReport> RunAsync(IProgress<CheckProgress>? progress = null, CancellationToken cancellationToken = default)
    {
        (CheckOptions options, IReadOnlyList<RunSetting> files) = ReadFiles();
        Baseline? baseline = BaselineFile is null ? null : Baseline.Load(BaselineFile, options.PeerRole);
        CheckReport report = await CheckRun.RunAsync(options, progress, cancellationToken);
        if (options is ClientCheckOptions { Command.StartFailure: { } failure })
        {
            throw new TlsSettingsException(failure);
        }

        return report with { Settings = [.. files, .. report.Settings], Comparison = baseline?.CompareWith(report) };
    }

    /// <summary>The options with what the files hold, which many runs may share, and the names of those files for a report.</summary>
    internal (CheckOptions Options, IReadOnlyList<RunSetting> Files) ReadFiles()
    {
        CheckRequest request = WithDefaults();
        return (request.Load(), [.. request.DescribeFiles()]);
    }

    private CheckRequest WithDefaults()
    {
        if (DefaultFolder is null || CaFolder is not null || NamesCertificate || NamesTrust)
        {
            return this;
        }

        DefaultCertificates defaults = DefaultCertificates.In(DefaultFolder);
        if (!Pki.CaFolder.Exists(defaults.CaDirectory))
        {
            return this;
        }

        bool presentsClient = Options is ServerCheckOptions { Subject: null } && File.Exists(defaults.ClientKey);
        return this with
        {
            CaFolder = defaults.CaDirectory,
            IdentityFiles = presentsClient ? [new(defaults.ClientCertificate, defaults.ClientKey)] : [],
        };
    }

    private CheckOptions Load()
    {
        if (Options.Subject is not null && NamesCertificate)
        {
            throw new TlsSettingsException("--subject and --cert contradict each other: the test certificates copy the subject of --cert.");
        }

        CaFolder? ca = CaFolder is null ? null : Pki.CaFolder.Open(CaFolder, CaPassword);
        if (Options.Subject is not null && ca is not { HasKey: true })
        {
            throw new TlsSettingsException("--subject needs a CA to issue that certificate. Name its folder, with its key, with --ca.");
        }

        TrustStore? trust = LoadTrust(ca);
        if (Options.SendCaNames && trust is null)
        {
            throw new TlsSettingsException("--send-ca-names needs CAs to name. Give them with --trust or --ca.");
        }

        return Options with
        {
            Ca = ca is { HasKey: true } ? ca.Issuer : null,
            Identities = [.. LoadIdentities().Select(own => trust?.CompleteChain(own) ?? own)],
            Trust = trust,
            TrustIsAssumed = !NamesTrust,
            Crl = CrlOfPeer(ca),
            Waivers = WaiversFile is null ? Options.Waivers : Waivers.Load(WaiversFile),
        };
    }

    private PeerCrl CrlOfPeer(CaFolder? ca)
    {
        if (!DefectiveCertificates.IsRevokedIn(ca?.ReadCrl()))
        {
            return PeerCrl.NotWritten;
        }

        return PeerHasCrl ? PeerCrl.Installed : PeerCrl.Unknown;
    }

    /// <summary>A key store may hold an identity for each role, and only ours is the control.</summary>
    private Identity[] LoadIdentities()
    {
        CertificateRole ourRole = Options.PeerRole == CertificateRole.Server ? CertificateRole.Client : CertificateRole.Server;
        Identity[] all =
            [.. IdentityFiles.SelectMany(files => Identity.LoadAll(files.Certificate, files.Key, KeyPassword)), .. Options.Identities];
        Identity[] fitting = Array.FindAll(all, identity => identity.Leaf.Allows(ourRole));
        return fitting.Length > 0 ? fitting : all;
    }

    private TrustStore? LoadTrust(CaFolder? ca)
    {
        if (NamesTrust)
        {
            return TrustStore.Load(Trust);
        }

        if (ca is not null)
        {
            string[] files = [ca.TrustFile, ca.CrlFile];
            return TrustStore.Load(Trust with { Paths = Array.FindAll(files, File.Exists) });
        }

        if (Trust.CrlPaths.Count > 0)
        {
            throw new TlsSettingsException("--crl needs the CA that issued the list. Name it with --trust or --ca.");
        }

        return null;
    }

    private IEnumerable<RunSetting> DescribeFiles() => RunSetting.Given(
    [
        ("--ca", CaFolder),
        .. IdentityFiles.Select(files => ("--cert", (string?)files.Certificate)),
        .. Trust.Paths.Select(path => ("--trust", (string?)path)),
        .. Trust.PinPaths.Select(path => ("--pin", (string?)path)),
        ("--trust-system", RunSetting.Switch(Trust.UseSystemRoots)),
        .. Trust.CrlPaths.Select(path => ("--crl", (string?)path)),
        ("--waivers", WaiversFile),
        ("--baseline", BaselineFile),
    ]);
}
