using MiniPacs.Pki;
using MiniPacs.Tls;

namespace MiniPacs.Harness.Checks;

/// <summary>A client under test. We are its server, and each question costs connections that it must be made to open.</summary>
internal sealed class ClientPeer : TestedPeer
{
    private readonly ClientCheckOptions settings;
    private readonly ClientCheckListener listener;
    private readonly TlsProbe server;

    /// <summary>Whether the client comes again late is put to the test once for each of the two ways to fail.</summary>
    private bool hasWatchedOffer;
    private bool hasWatchedCertificate;

    public ClientPeer(ClientCheckOptions options, RunState run, ClientCheckListener listener)
        : base(run, CertificateRole.Client, new TestIdentities(options, CertificateRole.Server, options.Names), options.IsWorkedByPerson)
    {
        Good = Certificates.Good ?? throw new TlsSettingsException(
            "To play the server, a certificate that the client trusts is needed. Name its CA's folder with --ca, " +
            "or give one with --cert and --key.");
        settings = options;
        this.listener = listener;
        server = new TlsProbe
        {
            Identities = Good.Identities,
            Groups = KeyGroups.ForAnyVersion,
            ClientAuth = options.ClientAuth == ClientAuth.None ? ClientAuth.None : ClientAuth.Optional,
            Alpn = [],
            NamedCas = options.SendCaNames ? options.Trust : null,
            KeyLogFile = options.KeyLogFile,
            Timeout = options.Timeout,
        };
    }

    public override string Target => settings.Label ?? listener.Filter.Device?.ToString() ?? "(none connected)";

    public TestCertificate Good { get; }

    public IReadOnlyList<ClientConnection> Connections => listener.Connections;

    public bool HasSentPlainDicom => Connections.Any(connection => connection.IsPlain);

    /// <summary>The first case: a good certificate, with every version and suite.</summary>
    public Attempt First { get; private set; } = Attempt.Untested("the run had not begun");

    /// <summary>The host name that the client asked for (SNI), or else the address that it connected to.</summary>
    public string CalledName => First.Tls?.ServerName ?? Connections[0].LocalAddress!.ToString();

    /// <summary>Every name by which the client may know us.</summary>
    public IEnumerable<string> OurNames => Good.Identities[0].Leaf.Names.Append(CalledName).Distinct();

    public override IEnumerable<string> Notes()
    {
        IEnumerable<string> notes = base.Notes().Concat(listener.Filter.Notes());
        return Survey.Hellos.Count > 1
            ? notes.Append("The client's hellos were not all alike. Its suites, groups and signature algorithms are those of all together.")
            : notes;
    }

    /// <summary>A client that has failed may try again with a weaker offer, and is judged by that too.</summary>
    public override void CompleteSurvey()
    {
        if (Survey.Problem is not null)
        {
            return;
        }

        foreach (ClientConnection connection in Connections)
        {
            if (connection.Tls.PeerOffer is { } hello && !Survey.Hellos.Any(known => Covers(known, hello)))
            {
                Survey = Survey with
                {
                    Hellos = [.. Survey.Hellos, hello],
                    Suites = [.. Survey.Suites.Union(hello.CipherSuites)],
                    Versions = [.. Survey.Versions.Select(facts => WithSuitesOf(hello, facts))],
                    Groups = [.. Survey.Groups.Union(GroupsOf(hello))],
                    Connections = [.. Survey.Connections.Union([connection.Number])],
                };
            }
        }
    }

    public override Task<VersionFacts> VersionAsync(string version) =>
        Run.OnceAsync(new Question(QuestionKind.VersionSupport, version), () => FindVersionAsync(version));

    public override async Task<TlsTranscript?> OldHandshakeAsync()
    {
        await VersionAsync(TlsVersions.Tls12);
        return Connections.Where(connection => connection.Dicom is not null).Select(connection => connection.Tls)
            .FirstOrDefault(tls => tls.Version != TlsVersions.Tls13);
    }

    /// <summary>Plays a server that has only anonymous suites, and so no certificate.</summary>
    public Task<Attempt> OfferAnonymousAsync() => Run.OnceAsync(
        new Question(QuestionKind.OnlyAnonymousSuites),
        () => OfferOnlyAsync(SuiteNames.IsAnonymous, server with { ClientAuth = ClientAuth.None }, TestCertificate.None.What));

    /// <summary>Plays a server that has a certificate, and only suites without encryption.</summary>
    public Task<Attempt> OfferNullAsync() => Run.OnceAsync(
        new Question(QuestionKind.OnlyNullSuites),
        () => OfferOnlyAsync(IsNullWithCertificate, server, "only suites without encryption"));

    /// <summary>Plays a server from before RFC 5746.</summary>
    public async Task<Attempt> OmitRenegotiationInfoAsync(string version)
    {
        if (await ControlAsync(version, Good) is not { } control)
        {
            return WithoutControl(await PresentGoodAsync(version, Good));
        }

        TlsProbe legacy = server with { Versions = [version], OmitsRenegotiationInfo = true };
        return await Runner.RunAsync(listener.Case(legacy, $"no secure renegotiation, {TlsVersions.Title(version)}"), control);
    }

    protected override async Task<Survey> SurveyAsync()
    {
        string[] versions = ChosenVersions.Length > 0 ? ChosenVersions : TlsVersions.All;
        Probe first = listener.Case(server with { Versions = versions }, Good.What);
        First = await Runner.RetryAsync(first, attempt => attempt is { Outcome: Outcome.Refused, NamesReason: false });
        if (First.Tls?.PeerOffer is not { } hello || !hello.Versions.Any(TlsVersions.All.Contains))
        {
            TlsFailureException? failure = Connections.Count > 0 ? Connections[0].Failure : null;
            return Survey.Failed(failure?.Message ?? $"The client {First.Detail}.");
        }

        NoteGood(first, First);
        return new Survey
        {
            Hellos = [hello],
            Suites = hello.CipherSuites,
            Versions = [.. TlsVersions.All.Select(name => Offered(hello, name))],
            Groups = [.. GroupsOf(hello)],
            Chains = First.Tls.PeerChain.Count > 0 ? [First.Tls.PeerChain] : [],
        };
    }

    protected override async Task<bool> MayHaveAsync(string version) => (await VersionAsync(version)).IsSupported != false;

    protected override Probe Presenting(string version, TestCertificate certificate) => Presenting(version, certificate, watch: false);

    /// <summary>
    /// The usual good certificate needs no case of its own. The first case has presented it under the client's newest version, and the
    /// case that tests another version presents it under that one.
    /// </summary>
    protected override async Task<Attempt> FirstPresentAsync(string version, TestCertificate good)
    {
        if (good != Good)
        {
            // Where even the usual certificate is not taken, the person at the device is spared the unusual ones.
            Attempt usual = await PresentGoodAsync(version, Good);
            if (!usual.ReachedDicom)
            {
                return WithoutControl(usual);
            }

            return await base.FirstPresentAsync(version, good);
        }

        if (First.Tls!.Version == version)
        {
            Run.Log.Cite(Survey.Connections);
            return First;
        }

        Attempt attempt = await OfferVersionAsync(version);
        bool refusedBeforeCertificate = attempt is { Outcome: Outcome.Refused, Tls.LocalCertificate: null };
        bool lacksVersion = refusedBeforeCertificate || attempt.Alert == AlertNames.ProtocolVersion;
        return lacksVersion ? Attempt.Untested("the client does not have this version", attempt.Tls) : attempt;
    }

    protected override async Task<Attempt> TryDefectAsync(string version, TestCertificate defective, Control control)
    {
        Attempt attempt = await Runner.RunAsync(Presenting(version, defective, watch: !hasWatchedCertificate), control);
        hasWatchedCertificate |= attempt.Outcome == Outcome.Refused;
        return attempt;
    }

    /// <summary>A refusal would prove nothing, so the person at the device is spared the case.</summary>
    protected override Task<Attempt> TryWithoutControlAsync(string version, TestCertificate defective, Attempt? control) =>
        Task.FromResult(WithoutControl(control!));

    private static Attempt WithoutControl(Attempt control) =>
        control.Outcome == Outcome.Untested ? control : Attempt.Untested($"a good certificate was {control.Detail}");

    private static bool IsNullWithCertificate(string suite) => SuiteNames.IsNull(suite) && !SuiteNames.IsAnonymous(suite);

    /// <summary>Whether a hello adds nothing to one that is known already.</summary>
    private static bool Covers(TlsOffer known, TlsOffer hello) =>
        hello.CipherSuites.All(known.CipherSuites.Contains)
        && hello.Groups.All(known.Groups.Contains)
        && hello.SignatureSchemes.SequenceEqual(known.SignatureSchemes)
        && hello.OffersCompression == known.OffersCompression;

    private static IEnumerable<KeyGroup> GroupsOf(TlsOffer hello) =>
        hello.Groups.Select(name => new KeyGroup(name, KeyGroups.BitsOf(name)));

    private static VersionFacts NotKnown(VersionFacts offered, Attempt attempt) =>
        offered with { IsSupported = null, Evidence = attempt.Detail.Sentence() };

    private static VersionFacts WithSuitesOf(TlsOffer hello, VersionFacts facts) =>
        facts with { Suites = [.. facts.Suites.Union(Offered(hello, facts.Version).Suites)] };

    private static VersionFacts Offered(TlsOffer hello, string version)
    {
        string says = $"Its hello offers {TlsVersions.Title(hello.Versions)}";
        if (hello.Versions.Contains(version))
        {
            string[] suites = [.. hello.CipherSuites.Where(suite => SuiteNames.Find(suite)?.WorksWith(version) ?? false)];
            return new VersionFacts(version, IsSupported: true, $"{says}.") { Suites = suites, HasOwnOrder = true };
        }

        return hello.StatesOnlyHighestVersion && TlsVersions.IsOlder(version, hello.Versions[0])
            ? new(version, IsSupported: null, $"{says}, and does not say how low it goes.")
            : new(version, IsSupported: false, $"{says} only.");
    }

    private Probe Presenting(string version, TestCertificate certificate, bool watch) => listener.Case(
        server with { Versions = [version], Identities = certificate.Identities },
        $"{certificate.What}, {TlsVersions.Title(version)}",
        watch: watch);

    /// <summary>Plays a server that has only these suites, none of which a client should have.</summary>
    private async Task<Attempt> OfferOnlyAsync(Func<string, bool> isOfKind, TlsProbe tls, string what)
    {
        if (BestControl is null)
        {
            return WithoutControl(First);
        }

        string[] suites = [.. SuiteNames.ImplementedBeforeTls13.Where(isOfKind)];
        string[] versions = [TlsVersions.Tls12, TlsVersions.Tls11, TlsVersions.Tls10];
        return await OfferAsync(tls with { Versions = versions, CipherSuites = suites }, what);
    }

    private Task<Attempt> OfferVersionAsync(string version) => Run.OnceAsync(new Question(QuestionKind.OnlyOneVersion, version), async () =>
    {
        Attempt attempt = await OfferAsync(server with { Versions = [version] }, $"only {TlsVersions.Title(version)}");
        NoteGood(Presenting(version, Good), attempt);
        return attempt;
    });

    private async Task<Attempt> OfferAsync(TlsProbe tls, string what)
    {
        Attempt attempt = await Runner.RunAsync(listener.Case(tls, what, mayLackOffer: true, watch: !hasWatchedOffer), BestControl);
        hasWatchedOffer |= attempt.Outcome == Outcome.Refused;
        return attempt;
    }

    private async Task<VersionFacts> FindVersionAsync(string version)
    {
        Run.Log.Cite(Survey.Connections);
        VersionFacts offered = Survey[version];
        string title = TlsVersions.Title(version);
        VersionFacts taken = offered with { IsSupported = true, Evidence = $"Accepts a server that has only {title}." };
        bool hasShownVersion = First.Tls!.Version == version;
        bool lacksTls13 = version == TlsVersions.Tls13 && offered.IsSupported == false;
        if (hasShownVersion || lacksTls13)
        {
            return offered.IsSupported is null && First.ReachedDicom ? taken : offered;
        }

        // A client that fails under TLS 1.3 may still work under 1.2, so that one is worth a try even without a control.
        bool isWorthTryWithoutControl = version == TlsVersions.Tls12 && offered.IsSupported != false;
        if (BestControl is null && !isWorthTryWithoutControl)
        {
            return NotKnown(offered, WithoutControl(First));
        }

        // A hello is no proof either way: a client may go back on it, or try again with an older one.
        Attempt attempt = await OfferVersionAsync(version);
        if (attempt.ReachedDicom)
        {
            return taken;
        }

        if (attempt.Outcome == Outcome.Untested)
        {
            return NotKnown(offered, attempt);
        }

        return attempt.ConfirmedBy is null ? offered : AfterRefusal(offered, attempt);
    }

    /// <summary>What a confirmed refusal of a server with only this version says about the client.</summary>
    private VersionFacts AfterRefusal(VersionFacts offered, Attempt refusal)
    {
        bool hasNothingInCommon = refusal.Tls is { AlertReceived: null, CipherSuite: null };
        if (!hasNothingInCommon)
        {
            return offered with { IsSupported = false, Evidence = refusal.Detail.Sentence() };
        }

        if (offered.IsSupported == false)
        {
            return offered;
        }

        string[] unimplemented =
            [.. Survey.Suites.Where(suite => SuiteNames.Find(suite) is { IsImplemented: false } known && known.WorksWith(offered.Version))];
        if (unimplemented.Length > 0)
        {
            return NotKnown(offered, Attempt.Untested($"MiniPacs does not implement {unimplemented.Listed()}"));
        }

        string title = TlsVersions.Title(offered.Version);
        return offered with { IsSupported = false, Evidence = $"Its hello has no suite that exists in {title}." };
    }
}
