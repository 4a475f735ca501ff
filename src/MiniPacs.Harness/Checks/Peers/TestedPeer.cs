using MiniPacs.Pki;
using MiniPacs.Tls;

namespace MiniPacs.Harness.Checks;

/// <summary>The node under test, as the checks see it. What several of them need is found out once.</summary>
internal abstract class TestedPeer(RunState run, CertificateRole role, TestIdentities certificates, bool personAtDevice)
{
    private static readonly string[] UsualVersions = [TlsVersions.Tls13, TlsVersions.Tls12];

    public RunState Run => run;

    public CheckOptions Options => run.Options;

    public CertificateRole Role => role;

    public TestIdentities Certificates => certificates;

    public AttemptRunner Runner { get; } = new(run, role.Name(), personAtDevice);

    /// <summary>"server" or "client".</summary>
    public string Name => Role.Name();

    /// <summary>The verb for what the peer does with a suite or group that it supports, to begin a sentence.</summary>
    public string AcceptsOrOffers => Role == CertificateRole.Server ? "Accepts" : "Offers";

    public Survey Survey { get; protected set; } = Survey.Failed("The peer has not been contacted.");

    public abstract string Target { get; }

    /// <summary>The versions that the peer may have, and under which the user's choice kept certificates from being tried.</summary>
    public IEnumerable<string> VersionsLeftOut
    {
        get
        {
            if (ChosenVersions.Length == 0)
            {
                return [];
            }

            return UsualVersions.Except(ChosenVersions).Where(version => Survey[version].IsSupported != false);
        }
    }

    /// <summary>Whether we have anything that the peer should accept.</summary>
    public bool HasControl => certificates.Good is not null;

    /// <summary>The versions that the user chose, from the newest.</summary>
    protected string[] ChosenVersions { get; } = [.. TlsVersions.All.Intersect(run.Options.Versions.Select(TlsVersions.Parse))];

    /// <summary>The best proof of willingness so far: an association if the peer has let us have one, else a server's hello.</summary>
    protected Control? BestControl { get; set; }

    public async Task StartAsync()
    {
        (Survey found, int[] connections) = await run.Log.TrackAsync(SurveyAsync);
        Survey = found with { Connections = connections };
    }

    /// <summary>Adds to the survey what the checks have seen by the way.</summary>
    public virtual void CompleteSurvey()
    {
    }

    /// <summary>Remarks on the run, for the report.</summary>
    public virtual IEnumerable<string> Notes() => Runner.Notes();

    public abstract Task<VersionFacts> VersionAsync(string version);

    /// <summary>A handshake from before TLS 1.3, for the extensions that only those have; null if there was none.</summary>
    public abstract Task<TlsTranscript?> OldHandshakeAsync();

    /// <summary>The versions under which certificates are tried.</summary>
    public async Task<IReadOnlyList<string>> TrialVersionsAsync()
    {
        if (ChosenVersions.Length > 0)
        {
            return ChosenVersions;
        }

        var versions = new List<string>();
        foreach (string version in UsualVersions)
        {
            if (await MayHaveAsync(version))
            {
                versions.Add(version);
            }
        }

        return versions.Count > 0 ? versions : [Survey.Versions.First(facts => facts.IsSupported == true).Version];
    }

    /// <summary>What the peer makes of a certificate that it should accept, with one version on offer.</summary>
    public Task<Attempt> PresentGoodAsync(string version, TestCertificate good) =>
        run.OnceAsync(new Question(QuestionKind.GoodCertificate, version, good), () => FirstPresentAsync(version, good));

    /// <summary>The same attempt as a control for others; null if the peer did not take it.</summary>
    public async Task<Control?> ControlAsync(string version, TestCertificate good)
    {
        Attempt attempt = await PresentGoodAsync(version, good);
        return ControlFrom(Presenting(version, good), attempt);
    }

    /// <summary>Presents the defective certificate under each version, beside its control.</summary>
    public async Task<IReadOnlyList<Trial>> TryAsync(CertificatePair pair)
    {
        var trials = new List<Trial>();
        foreach (string version in await TrialVersionsAsync())
        {
            trials.Add(await TryAsync(pair, version));
        }

        return trials;
    }

    public Task<Trial> TryAsync(CertificatePair pair, string version) =>
        run.OnceAsync(new Question(QuestionKind.DefectiveCertificate, version, pair.Defective), () => FirstTryAsync(pair, version));

    protected static Control? ControlFrom(Probe probe, Attempt attempt) =>
        attempt.ReachedDicom ? new Control(probe, attempt.Outcome, ReachesDicom: true) : null;

    protected abstract Task<Survey> SurveyAsync();

    /// <summary>False if the peer is known to lack the version.</summary>
    protected abstract Task<bool> MayHaveAsync(string version);

    /// <summary>Shows the peer a certificate, or none, with one version on offer, and sees whether it goes on to DICOM.</summary>
    protected abstract Probe Presenting(string version, TestCertificate certificate);

    protected virtual Task<Attempt> TryDefectAsync(string version, TestCertificate defective, Control control) =>
        Runner.RunAsync(Presenting(version, defective), control);

    /// <summary>Tries a defect although a refusal will prove nothing.</summary>
    /// <param name="version">The only version on offer.</param>
    /// <param name="defective">What to present.</param>
    /// <param name="control">What became of the control; null if there is none.</param>
    protected abstract Task<Attempt> TryWithoutControlAsync(string version, TestCertificate defective, Attempt? control);

    /// <summary>Keeps the first attempt that reaches DICOM as the proof of willingness.</summary>
    protected void NoteGood(Probe probe, Attempt attempt)
    {
        if (BestControl is not { ReachesDicom: true })
        {
            BestControl = ControlFrom(probe, attempt) ?? BestControl;
        }
    }

    protected virtual async Task<Attempt> FirstPresentAsync(string version, TestCertificate good)
    {
        Probe probe = Presenting(version, good);
        Attempt attempt = await Runner.RunAsync(probe, BestControl);
        NoteGood(probe, attempt);
        return attempt;
    }

    private async Task<Trial> FirstTryAsync(CertificatePair pair, string version)
    {
        Attempt? good = null;
        if (pair.Control is not null)
        {
            good = await PresentGoodAsync(version, pair.Control);
            if (ControlFrom(Presenting(version, pair.Control), good) is { } control)
            {
                Attempt besideControl = await TryDefectAsync(version, pair.Defective, control);
                return new Trial(version, besideControl, good);
            }
        }

        Attempt alone = await TryWithoutControlAsync(version, pair.Defective, good);
        return new Trial(version, alone, good);
    }
}
