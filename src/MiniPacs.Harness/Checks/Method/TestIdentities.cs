using MiniPacs.Pki;

namespace MiniPacs.Harness.Checks;

/// <summary>Something to show a peer.</summary>
/// <param name="What">In words, such as "an expired certificate".</param>
/// <param name="Identities">One for each kind of key, or none.</param>
internal sealed record TestCertificate(string What, IReadOnlyList<Identity> Identities)
{
    public static TestCertificate None { get; } = new("no certificate", []);
}

/// <summary>A certificate with one defect, and its control: the same without the defect.</summary>
/// <param name="Defective">What the peer should refuse.</param>
/// <param name="Control">Null if we have nothing that the peer should accept.</param>
internal sealed record CertificatePair(TestCertificate Defective, TestCertificate? Control)
{
    /// <summary>The control is itself unusual, and a correct peer may refuse it. The defect then does not concern that peer.</summary>
    public bool ControlIsOptional { get; init; }
}

/// <summary>Makes the certificates of a run. All are copies of the control, so that a refusal can have only one reason.</summary>
internal sealed class TestIdentities
{
    private const string DefaultSubject = "MiniPacs test";

    private readonly CheckOptions options;
    private readonly DefectiveCertificates[] makers;
    private readonly Dictionary<TrustCause, CertificatePair> pairs = [];
    private TestCertificate? fromCa;

    /// <param name="options">The CA, and the control if it is the user's own.</param>
    /// <param name="ourRole">The role in which we present them.</param>
    /// <param name="names">Our host names, for a server.</param>
    /// <exception cref="PkiException">The subject cannot be read.</exception>
    public TestIdentities(CheckOptions options, CertificateRole ourRole, IReadOnlyList<string>? names = null)
    {
        this.options = options;
        DefectiveCertificates Maker(KeyType type, Identity? model) => new(options.Ca, ourRole, names, type, options.Time)
        {
            Subject = options.Subject ?? DefaultSubject,
            Model = model,
            Keys = options.Keys,
        };

        if (options.Identities.Count > 0)
        {
            // With a model, the kind of key is the model's.
            makers = [.. options.Identities.Select(own => Maker(KeyType.Rsa, model: own))];
            Good = new TestCertificate("a good certificate", options.Identities);
            return;
        }

        // A client may know only one kind of key, so a server has both.
        KeyType[] types = ourRole == CertificateRole.Server ? [KeyType.Rsa, KeyType.Ecdsa] : [KeyType.Rsa];
        makers = [.. types.Select(type => Maker(type, model: null))];
        if (options.Ca is not null)
        {
            Good = Make("a good certificate", maker => maker.CreateValid());
        }
    }

    /// <summary>What the peer should accept; null if we have nothing.</summary>
    public TestCertificate? Good { get; }

    /// <summary>
    /// The control of what the CA signs. A peer that pins the user's own certificate refuses all of that, whatever its defect.
    /// </summary>
    public TestCertificate FromCa
    {
        get
        {
            if (options.Identities.Count == 0)
            {
                return Good!;
            }

            fromCa ??= Make("a good certificate from the CA", maker => maker.CreateValid());
            return fromCa;
        }
    }

    public bool CanMake(TrustCause defect) => makers.All(maker => maker.CanCreate(defect));

    /// <summary>The pair of each defect is made once, so that the checks that share it also share the peer's answer.</summary>
    public CertificatePair WithDefect(TrustCause defect, string what)
    {
        if (!pairs.TryGetValue(defect, out CertificatePair? pair))
        {
            pair = MakePair(defect, what);
            pairs[defect] = pair;
        }

        return pair;
    }

    public CertificatePair WithExpiredIntermediate(string what) => new(
        Make(what, maker => maker.CreateUnderIntermediate(expired: true)),
        Make("a good certificate from an intermediate CA", maker => maker.CreateUnderIntermediate(expired: false)))
    {
        ControlIsOptional = true,
    };

    public CertificatePair WithDnsNames(IReadOnlyList<string> names, string what) =>
        new(Make(what, maker => maker.CreateForDnsNames(names)), FromCa);

    public CertificatePair WithCommonNameOnly(string host, string what) => new(
        Make(what, maker => maker.CreateWithCommonName(host, alsoAsAlternativeName: false)),
        Make($"a good certificate for '{host}' alone", maker => maker.CreateWithCommonName(host, alsoAsAlternativeName: true)))
    {
        ControlIsOptional = true,
    };

    private CertificatePair MakePair(TrustCause defect, string what)
    {
        if (defect == TrustCause.WeakKey)
        {
            return WithWeakKey(what);
        }

        TestCertificate defective = Make(what, maker => maker.Create(defect));
        bool isSignedByCa = makers.Any(maker => maker.UsesCa(defect));
        return new CertificatePair(defective, isSignedByCa ? FromCa : Good);
    }

    /// <summary>The weak key is RSA, so its control must have an RSA key and no other.</summary>
    private CertificatePair WithWeakKey(string what)
    {
        var weak = new TestCertificate(what, [makers[0].Create(TrustCause.WeakKey)]);
        if (FromCa.Identities.All(identity => identity.Key.Type == KeyType.Rsa))
        {
            return new(weak, FromCa);
        }

        return new(weak, new TestCertificate("a good certificate with an RSA key", [makers[0].CreateValidWithRsa()]))
        {
            ControlIsOptional = true,
        };
    }

    private TestCertificate Make(string what, Func<DefectiveCertificates, Identity> make) => new(what, [.. makers.Select(make)]);
}
