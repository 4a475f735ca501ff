using MiniPacs.Dicom;
using MiniPacs.Network;
using MiniPacs.Pki;
using MiniPacs.Tls;

namespace MiniPacs.Harness.Checks;

/// <summary>A server under test. We are its client, on one connection at a time.</summary>
internal sealed class ServerPeer : TestedPeer
{
    private const int MaxPduLength = 16 * 1024;
    private const string CommonCurve = "secp256r1";

    private readonly ServerSurvey survey;
    private readonly TlsProbe defaultOffer;

    /// <summary>A hello that the server has taken. It is the control of every other hello.</summary>
    private Control? helloControl;

    public ServerPeer(ServerCheckOptions options, RunState run)
        : base(run, CertificateRole.Server, new TestIdentities(options, CertificateRole.Client), personAtDevice: false)
    {
        string? problem = AeTitle.Problem(options.CallingAe) ?? AeTitle.Problem(options.CalledAe);
        if (problem is not null)
        {
            throw new TlsSettingsException(problem);
        }

        Settings = options;
        Connector = new ServerConnector(options, run.Log);
        Probes = new ServerProbes(Connector, run);
        TestCertificate best = Certificates.Good ?? TestCertificate.None;
        Credentials = options.ClientAuth == ClientAuth.None ? TestCertificate.None : best;
        survey = new ServerSurvey(this);

        // Hellos come with our certificate, so that fewer handshakes fail. ALPN has a check of its own, so that it spoils no other.
        defaultOffer = new TlsProbe
        {
            ServerName = Connector.ServerName,
            Identities = Credentials.Identities,
            Alpn = [],
            NamedCas = options.SendCaNames ? options.Trust : null,
            KeyLogFile = options.KeyLogFile,
            Timeout = options.Timeout,
        };
    }

    public ServerCheckOptions Settings { get; }

    public ServerConnector Connector { get; }

    public ServerProbes Probes { get; }

    /// <summary>What we present when the certificate is not the question.</summary>
    public TestCertificate Credentials { get; }

    public override string Target => new DicomEndpoint(Settings.Host, Settings.Port).ToString();

    public AssociateRequest EchoRequest => DicomClient.EchoRequest(Settings.CallingAe, Settings.CalledAe) with
    {
        User = new UserInformation { MaxPduLength = MaxPduLength, ImplementationVersion = Implementation.CheckVersionName },
    };

    /// <summary>The newest version that the server has.</summary>
    public VersionFacts Newest => Survey.Versions.First(facts => facts.IsSupported == true);

    /// <summary>An offer of one version with every group, so that only the suites decide.</summary>
    public TlsProbe Offer(string version, IReadOnlyList<string> suites) =>
        defaultOffer with { Versions = [version], CipherSuites = suites, Groups = KeyGroups.For(version) };

    public TlsProbe Offer(VersionFacts facts) => Offer(facts.Version, facts.Suites);

    /// <summary>An offer of those of the server's suites with which we can finish a handshake; null if there are none.</summary>
    public TlsProbe? UsableOffer(string version)
    {
        string[] suites = [.. Survey[version].Suites.Where(SuiteNames.IsUsable).OrderByDescending(SuiteNames.IsStrong)];

        // A DHE handshake costs both sides many times as much, and dcmtk prefers it. The ECDHE twin has the same certificate and cipher.
        if (Survey.Groups.Any(group => group.Name == CommonCurve))
        {
            suites = [.. suites.Except(suites.Where(SuiteNames.IsEcdhe).Select(SuiteNames.DheTwinOf))];
        }

        return suites.Length > 0 ? Offer(version, suites) : null;
    }

    public BareHello BareHello(string version, IReadOnlyList<string> suites) =>
        new(version, suites, KeyGroups.For(version)) { ServerName = Connector.ServerName };

    /// <summary>Finds what the server makes of a hello, or of anything else that it answers before it has seen a certificate.</summary>
    public Task<Attempt> TryHelloAsync(Probe hello) => Runner.RunAsync(hello, helloControl);

    public Task<Attempt> TryHelloAsync(string purpose, TlsProbe offer) => TryHelloAsync(Probes.Hello(purpose, offer));

    /// <summary>A bare hello differs from the usual control in many ways, so its refusal counts only beside another bare one.</summary>
    /// <param name="facts">The version and the suites to offer.</param>
    /// <param name="feature">What is in question, in words.</param>
    /// <param name="addFeature">Adds that to a hello.</param>
    /// <param name="accepted">Judges a whole answer.</param>
    public async Task<Attempt> TryBareHelloAsync(
        VersionFacts facts, string feature, Func<BareHello, BareHello> addFeature, Func<BareHelloAnswer, Attempt> accepted)
    {
        string version = TlsVersions.Title(facts.Version);
        BareHello hello = BareHello(facts.Version, facts.Suites);
        Attempt attempt = await TryHelloAsync(Probes.BareHello($"a hello with {feature}, {version}", addFeature(hello), accepted));
        bool mayHaveOtherReason = attempt.Outcome == Outcome.Refused && attempt.Alert != AlertNames.InappropriateFallback;
        if (!mayHaveOtherReason)
        {
            return attempt;
        }

        Attempt control = await TryHelloAsync(
            Probes.BareHello($"the same hello without {feature}, {version}", hello, _ => new Attempt(Outcome.Accepted, "accepted")));
        return control.Outcome switch
        {
            Outcome.Accepted => attempt,
            Outcome.Untested => control,
            _ => Attempt.Untested($"the same hello without {feature} was {control.Detail} too"),
        };
    }

    public override Task<VersionFacts> VersionAsync(string version)
    {
        Run.Log.Cite(Survey[version].Connections);
        return Task.FromResult(Survey[version]);
    }

    public override Task<TlsTranscript?> OldHandshakeAsync() =>
        Task.FromResult(survey.Seen.FirstOrDefault(tls => tls.Version != TlsVersions.Tls13 && tls.ExtendedMasterSecret is not null));

    /// <summary>What the server makes of an association request without TLS.</summary>
    public Task<Attempt> PlainAsync() =>
        Run.OnceAsync(new Question(QuestionKind.PlainDicom), () => Runner.RunAsync(Probes.Plain(EchoRequest), BestControl));

    /// <summary>With an anonymous suite a server cannot ask for a certificate. Null if it has none that we can speak.</summary>
    public async Task<Trial?> TryAnonymouslyAsync()
    {
        foreach (VersionFacts facts in Survey.Versions)
        {
            string[] suites = [.. facts.Suites.Intersect(SuiteNames.ImplementedBeforeTls13).Where(SuiteNames.IsAnonymous)];
            if (suites.Length > 0)
            {
                string purpose = $"an anonymous suite, {TlsVersions.Title(facts.Version)}";
                Attempt attempt =
                    await Runner.RunAsync(Probes.Association(purpose, Offer(facts.Version, suites), EchoRequest), BestControl);
                return new Trial(facts.Version, attempt with { Detail = $"with an anonymous suite, {attempt.Detail}" }, Control: null);
            }
        }

        return null;
    }

    /// <summary>Finds a handshake that leads to an association, for the checks of DICOM itself.</summary>
    public async Task<AssociationAccess> FindAccessAsync()
    {
        var attempts = new List<Attempt>();
        foreach (string version in await TrialVersionsAsync())
        {
            if (await ControlAsync(version, Credentials) is { Expected: Outcome.Accepted } control)
            {
                return new AssociationAccess(UsableOffer(version), control, Obstacle: null);
            }

            attempts.Add(await PresentGoodAsync(version, Credentials));
        }

        Attempt furthest = attempts.MinBy(attempt => attempt.Outcome)!;
        return new AssociationAccess(Offer: null, Control: null, Obstacle(furthest));
    }

    /// <summary>The finding of a check that needs an association, when our best attempt at one ended like this.</summary>
    public Finding Obstacle(Attempt best) => best.Outcome switch
    {
        Outcome.Rejected => Finding.Inconclusive(
            $"There was no association: we were {best.Detail}.",
            "Give the server's AE title with --call, and one that it knows for us with --aet."),
        Outcome.Refused when !HasControl =>
            Finding.Skip($"We have no certificate, and without one we were {best.Detail}.", ControlCheck.HowToEnable),
        Outcome.Refused => Finding.Inconclusive($"There was no association: our request was {best.Detail}."),
        _ => Finding.Inconclusive($"An association {best.Detail}."),
    };

    protected override async Task<Survey> SurveyAsync()
    {
        TlsProbe offer = defaultOffer with { Groups = KeyGroups.ForAnyVersion };
        Attempt first = await Runner.RetryAsync(Probes.Hello("a first hello", offer), MayBeBusy);
        if (first.ConnectError is { } error)
        {
            return Survey.Failed(error);
        }

        TlsProbe? taken = first.Outcome == Outcome.Accepted ? offer : null;
        if (first.Outcome == Outcome.Refused)
        {
            taken = await survey.FindAcceptedOfferAsync();
        }

        if (taken is null)
        {
            Attempt plain = await PlainAsync();
            return Survey.Failed(WhyNoTls(first, plain));
        }

        helloControl = new Control(Probes.Hello("the control: a hello", taken), Outcome.Accepted, ReachesDicom: false);
        BestControl = helloControl;
        await AssociateFirstAsync(taken);
        Survey found = await survey.RunAsync();
        if (found.Suites.Count == 0)
        {
            return Survey.Failed(found.Gap ?? "The server took one hello, and no further one.");
        }

        return found;
    }

    protected override Task<bool> MayHaveAsync(string version) => Task.FromResult(Survey[version].IsSupported != false);

    protected override Probe Presenting(string version, TestCertificate certificate)
    {
        if (UsableOffer(version) is { } offer)
        {
            string purpose = $"{certificate.What}, {TlsVersions.Title(version)}";
            return Probes.Association(purpose, offer with { Identities = certificate.Identities }, EchoRequest);
        }

        string why = Survey[version] switch
        {
            { IsSupported: true } facts => $"MiniPacs implements none of its suites ({facts.Suites.Listed()})",
            { IsSupported: false } => "the server does not have this version",
            _ => "the server's suites are not known",
        };
        return _ => Task.FromResult(Attempt.Untested(why));
    }

    /// <summary>An acceptance needs no control, so each defect is still worth one connection.</summary>
    protected override Task<Attempt> TryWithoutControlAsync(string version, TestCertificate defective, Attempt? control) =>
        Runner.RunAsync(Presenting(version, defective), control: null);

    private static bool MayBeBusy(Attempt first)
    {
        bool refusedWithoutReason = first is { Outcome: Outcome.Refused, NamesReason: false };
        bool brokeOff = first is { Outcome: Outcome.Untested, IsTransient: true, TimedOut: false, ConnectError: null };
        return refusedWithoutReason || brokeOff;
    }

    /// <summary>Presents our certificate before any handshake has failed, while no lock-out can have begun.</summary>
    private async Task AssociateFirstAsync(TlsProbe offer)
    {
        Probe association = Probes.Association($"the control: {Credentials.What}", offer, EchoRequest);
        NoteGood(association, await Runner.RetryAsync(association, MayBeBusy));
    }

    private string WhyNoTls(Attempt first, Attempt plain)
    {
        if (plain.ReachedDicom)
        {
            return $"[{Causes.TlsToPlain}] {Target} answers plain DICOM, and took none of our TLS hellos. " +
                "Use the server's TLS port (often 2762), or turn TLS on there.";
        }

        if (first.Outcome != Outcome.Refused)
        {
            return first.Failure?.Message ?? $"The server {first.Detail}.";
        }

        if (first.Alert is { } alert)
        {
            return $"[{Causes.RefusedByPeer}] The server refused every version and suite, with the alert {alert}. " +
                "It may lack a usable certificate, or expect another name (--sni).";
        }

        return $"[{Causes.RefusedByPeer}] {Target} speaks neither TLS nor plain DICOM with us. " +
            "Check the port number, and whether the server admits this machine.";
    }
}

/// <summary>A handshake that leads to an association and the control that repeats it, or else why there is none.</summary>
internal sealed record AssociationAccess(TlsProbe? Offer, Control? Control, Finding? Obstacle);
