using MiniPacs.Pki;

namespace MiniPacs.Harness.Tests.Generated;

/// <summary>What a generated peer does wrong. The order is part of what a seed draws.</summary>
internal enum Defect
{
    // Defects of its TLS or DICOM.
    Tls10, Tls11, NoTls13, NullSuite, AnonymousSuite, SmallCurve, SignsWithSha1, NoMasterSecret, NoAlpn, OwnCertificateExpired, WrongKey,
    NoCertificate, PlainDicom, IgnoresFallbackSignal, AnyCalledTitle, NoRelease, LegacyServer,

    // Kinds of bad certificate that it accepts.
    Expired, NotYetValid, SelfSigned, UnknownIssuer, WrongPurpose, BadSignature, NotACa, ExpiredIntermediate, WeakKey, WeakSignature,
    Revoked, NameMismatch, Wildcard, CommonName,
}

/// <summary>What makes a generated peer hard to judge, apart from its defects.</summary>
internal enum Behaviour
{
    /// <summary>Nothing: it answers every connection at once.</summary>
    Steady,

    /// <summary>It takes seconds over each connection.</summary>
    Slow,

    /// <summary>It admits only certificates with a listed name.</summary>
    NameList,

    /// <summary>A client that tries again with weaker settings after a failure.</summary>
    FallingBack,

    /// <summary>A client that tries again with the same settings after a failure.</summary>
    Retrying,

    /// <summary>It is unavailable for a moment after each connection.</summary>
    OneAtATime,

    /// <summary>It is unavailable for a moment after each failed connection.</summary>
    BusyAfterRefusing,

    /// <summary>It is unavailable now and then, whatever came before.</summary>
    BusyAtRandom,

    /// <summary>It is unavailable for a long time after several failed connections.</summary>
    LockingOut,

    /// <summary>It takes only so many connections in a period.</summary>
    RateLimited,
}

/// <summary>How a peer turns a connection away.</summary>
internal enum RefusalStyle
{
    PreciseAlert, VagueAlert, CloseAfterHandshake, CloseAtOnce, AlertAtOnce, Congestion,
}

/// <summary>The weaker settings with which a client tries again.</summary>
internal enum Fallback
{
    None, Plain, NoVerification, Tls10,
}

/// <summary>A peer drawn from a seed, and what is therefore true of it.</summary>
internal sealed record PeerDesign
{
    private static readonly Defect[] ServerOnly =
        [Defect.NoCertificate, Defect.PlainDicom, Defect.IgnoresFallbackSignal, Defect.AnyCalledTitle];

    private static readonly Defect[] ClientOnly = [Defect.LegacyServer, Defect.NameMismatch, Defect.Wildcard, Defect.CommonName];

    private static readonly Behaviour[] ServerBehaviours =
        [.. Enum.GetValues<Behaviour>().Except([Behaviour.FallingBack, Behaviour.Retrying])];

    private static readonly (CertificateRole, Behaviour)[] Kinds =
    [
        .. ServerBehaviours.Select(behaviour => (CertificateRole.Server, behaviour)),
        .. Enum.GetValues<Behaviour>().Select(behaviour => (CertificateRole.Client, behaviour)),
    ];

    /// <summary>A peer has each possible defect with one of these probabilities, so some are flawless and some have most.</summary>
    private static readonly double[] DefectProbabilities = [0, 0.1, 0.25, 0.7];

    private static readonly RefusalStyle[] CertificateRefusals =
        [RefusalStyle.PreciseAlert, RefusalStyle.VagueAlert, RefusalStyle.CloseAfterHandshake];

    private static readonly RefusalStyle[] BusyClientRefusals =
        [RefusalStyle.VagueAlert, RefusalStyle.CloseAfterHandshake, RefusalStyle.CloseAtOnce];

    private static readonly RefusalStyle[] BusyServerRefusals = [.. BusyClientRefusals, RefusalStyle.AlertAtOnce, RefusalStyle.Congestion];

    /// <summary>Consecutive seeds go through each role and behaviour in turn.</summary>
    public PeerDesign(int seed)
    {
        var random = new Random(HashSeed(seed));
        bool OneIn(int count) => random.Next(count) == 0;
        T AnyOf<T>(params T[] choices) => choices[random.Next(choices.Length)];

        Seed = seed;
        (Role, Behaviour) = Kinds[(uint)seed % Kinds.Length];
        Defect[] possible = [.. Enum.GetValues<Defect>().Except(IsServer ? ClientOnly : ServerOnly)];
        double probability = AnyOf(DefectProbabilities);
        Defects = [.. possible.Where(_ => random.NextDouble() < probability)];
        if (!Has(Defect.NoTls13) && OneIn(3))
        {
            LaxOnlyUnder = random.GetItems(["1.2", "1.3"], length: 1)[0];
        }

        Refusing = AnyOf(CertificateRefusals);
        WhenUnavailable = AnyOf(IsServer ? BusyServerRefusals : BusyClientRefusals);
        if (Behaviour == Behaviour.FallingBack)
        {
            Fallback = AnyOf(Fallback.Plain, Fallback.NoVerification, Fallback.Tls10);
        }

        UsesOwnControl = OneIn(2);

        // A person cannot tell the run that the device made no connection, so that would end in a real time-out.
        IsPressedByHand = !IsServer && WhenUnavailable != RefusalStyle.CloseAtOnce && OneIn(2);
        RetriesLate = IsPressedByHand || OneIn(2);
    }

    public int Seed { get; }

    public CertificateRole Role { get; }

    public Behaviour Behaviour { get; }

    public HashSet<Defect> Defects { get; }

    /// <summary>The only version under which it accepts bad certificates; null for all.</summary>
    public string? LaxOnlyUnder { get; }

    /// <summary>How it refuses a bad certificate.</summary>
    public RefusalStyle Refusing { get; }

    /// <summary>How it refuses any connection while it is busy or locked.</summary>
    public RefusalStyle WhenUnavailable { get; }

    public Fallback Fallback { get; }

    /// <summary>The run is given a certificate, and not only the CA.</summary>
    public bool UsesOwnControl { get; }

    /// <summary>A person presses its echo button, so the run does not learn when an attempt has ended.</summary>
    public bool IsPressedByHand { get; }

    /// <summary>A client tries again a second or two later, when its command has ended.</summary>
    public bool RetriesLate { get; }

    public bool IsServer => Role == CertificateRole.Server;

    public bool IsAlwaysAvailable =>
        Behaviour is Behaviour.Steady or Behaviour.Slow or Behaviour.NameList or Behaviour.FallingBack or Behaviour.Retrying;

    /// <summary>Neighbouring seeds give <see cref="Random"/> related sequences, so they are spread out first.</summary>
    public static int HashSeed(int seed) => BitConverter.ToInt32(System.Security.Cryptography.SHA256.HashData(BitConverter.GetBytes(seed)));

    public bool Has(Defect defect) => Defects.Contains(defect);

    /// <summary>Whether a right report has a failure or a warning for this check.</summary>
    public bool Breaks(string check)
    {
        bool hasOldVersion = Has(Defect.Tls10) || Has(Defect.Tls11);
        bool ignoresNames = Accepts(Defect.NameMismatch);
        return check switch
        {
            "version.tls1.0" => Has(Defect.Tls10) || Fallback == Fallback.Tls10,
            "version.tls1.1" => Has(Defect.Tls11),
            "version.tls1.3" => Has(Defect.NoTls13),
            "cipher.null" => Has(Defect.NullSuite),
            "cipher.anonymous" => Has(Defect.AnonymousSuite),
            "cipher.allowed" => hasOldVersion || Fallback == Fallback.Tls10,
            "group.size" => Has(Defect.SmallCurve),
            "signature.hash" => Has(Defect.SignsWithSha1),
            "extension.master-secret" => Has(Defect.NoMasterSecret),
            "extension.alpn" => Has(Defect.NoAlpn),
            "handshake.fallback" => Has(Defect.IgnoresFallbackSignal) && hasOldVersion,
            "handshake.legacy-server" => Has(Defect.LegacyServer),
            "chain.trusted" or "chain.dates" => Has(Defect.OwnCertificateExpired),
            "cert.none" => Has(Defect.NoCertificate) || Has(Defect.AnonymousSuite),
            "cert.expired" => Accepts(Defect.Expired),
            "cert.not-yet-valid" => Accepts(Defect.NotYetValid),
            "cert.self-signed" => Accepts(Defect.SelfSigned),
            "cert.unknown-issuer" => Accepts(Defect.UnknownIssuer),
            "cert.wrong-purpose" => Accepts(Defect.WrongPurpose),
            "cert.bad-signature" => Accepts(Defect.BadSignature),
            "cert.wrong-key" => Has(Defect.WrongKey),
            "cert.not-a-ca" => Accepts(Defect.NotACa),
            "cert.expired-intermediate" => Accepts(Defect.ExpiredIntermediate),
            "cert.weak-key" => Accepts(Defect.WeakKey),
            "cert.weak-signature" => Accepts(Defect.WeakSignature),
            "cert.revoked" => Accepts(Defect.Revoked),
            "cert.name-mismatch" => ignoresNames,
            "cert.wildcard" => ignoresNames || Accepts(Defect.Wildcard),
            "cert.common-name" => Behaviour != Behaviour.NameList && (ignoresNames || Accepts(Defect.CommonName)),
            "dicom.plain" => Has(Defect.PlainDicom) || Fallback == Fallback.Plain,
            "dicom.called-title" => Has(Defect.AnyCalledTitle),
            "dicom.release" => Has(Defect.NoRelease),
            _ => false,
        };
    }

    public override string ToString() =>
        $"seed {Seed}: {Role}, {Behaviour}, refusing with {Refusing}, when unavailable {WhenUnavailable}, fallback {Fallback}, " +
        $"by hand {IsPressedByHand}, lax under {LaxOnlyUnder ?? "all"}, defects [{string.Join(", ", Defects)}]";

    private bool Accepts(Defect certificate) => Has(certificate) || Fallback == Fallback.NoVerification;
}
