using Org.BouncyCastle.Asn1.X509;

namespace MiniPacs.Pki;

/// <summary>A private key with the certificates to present: its own first, then each issuer in turn.</summary>
public sealed record Identity(PrivateKey Key, IReadOnlyList<Certificate> Chain)
{
    public Certificate Leaf => Chain[0];

    /// <summary>The kind of key as a peer sees it: a certificate may limit a plain RSA key to PSS.</summary>
    public KeyKind Kind
    {
        get
        {
            KeyKind certified = KeyKind.Of(Leaf);
            return Key.Kind.IsRsa && certified.IsRsa ? certified : Key.Kind;
        }
    }

    /// <summary>A CA that the certificate's file holds in place of the one that issued it.</summary>
    private Certificate? UnrelatedCa { get; init; }

    /// <summary>Reads an identity from files of any usual format, told by their content. Of several it takes the first.</summary>
    /// <param name="certificateFile">The certificate and its issuers, in any order. It may hold the key too.</param>
    /// <param name="keyFile">The key, or null if it is in <paramref name="certificateFile"/>.</param>
    /// <param name="password">Asked only if a file is encrypted.</param>
    /// <exception cref="PkiException">The files cannot be used, and the message says why.</exception>
    public static Identity Load(string certificateFile, string? keyFile = null, PasswordSource? password = null) =>
        LoadAll(certificateFile, keyFile, password)[0];

    /// <summary>Like <see cref="Load"/>, but gives every identity: a key store may hold several.</summary>
    public static IReadOnlyList<Identity> LoadAll(string certificateFile, string? keyFile = null, PasswordSource? password = null)
    {
        string subject = $"The key in '{keyFile ?? certificateFile}'";
        List<Identity> all;
        try
        {
            all = PairKeysWithCertificates(certificateFile, keyFile, password);
        }
        catch (UnusableKeyException e)
        {
            throw new UnusableKeyException(e.Kind, subject);
        }

        // A CA may have a DSA key, but no profile has a suite for one.
        if (all.TrueForAll(IsDsa))
        {
            throw new UnusableKeyException("DSA", subject);
        }

        return all.FindAll(identity => !IsDsa(identity));

        static bool IsDsa(Identity identity) => identity.Kind.Algorithm == KeyAlgorithm.Dsa;
    }

    /// <summary>Whether the certificate permits the role, and the extended key usage of each CA in the chain does too.</summary>
    public bool Allows(CertificateRole role) => Leaf.Allows(role) && Chain.All(certificate => certificate.HasPurpose(role));

    /// <summary>The refusal of a peer that holds the key to its key usage, or null. The message begins with the words given.</summary>
    public TrustResult? KeyUsageDefect(KeyUse use, string who) => CertificateRules.UseOfKey(Leaf, who, use);

    /// <summary>What a peer is likely to object to, in sentences. Worth showing before connecting or listening.</summary>
    public IReadOnlyList<string> Problems(CertificateRole role, DateTimeOffset now, CertificatePolicy? policy = null)
    {
        var problems = new List<string>();
        foreach (Certificate certificate in Chain)
        {
            string who = ReferenceEquals(certificate, Leaf) ? $"Our certificate {certificate}" : $"Our CA certificate {certificate}";
            if (CertificateRules.Validity(certificate, who, now) is { } invalid)
            {
                problems.Add($"{invalid.Message} {invalid.Remedy}");
            }
            else if (CertificateRules.NearExpiry(certificate, who, now) is { } warning)
            {
                problems.Add(warning);
            }

            if (policy is not null && Weakness(certificate, who, policy) is { } weak)
            {
                problems.Add($"{weak.Message} {weak.Remedy}");
            }
        }

        string ours = $"Our certificate {Leaf}";
        TrustResult?[] others =
        [
            CertificateRules.Purpose(Leaf, ours, role),
            BrokenLink(issued => $"Our certificate {issued}") ?? BrokenLimit(ours, role, now),
        ];
        problems.AddRange(others.OfType<TrustResult>().Select(problem => $"{problem.Message} {problem.Remedy}"));
        if (UnrelatedCa is not null && Chain.Count == 1)
        {
            problems.Add(
                $"Our certificate {Leaf} was issued by '{Leaf.Issuer}', and its file holds another CA, '{UnrelatedCa.Subject}' " +
                $"(serial {UnrelatedCa.SerialNumber}), which is not sent. If the issuer is an intermediate CA, put that in the file.");
        }

        return problems;
    }

    /// <summary>What a strict peer would refuse this identity for, if it shows from here. The message calls the certificate "it".</summary>
    public IEnumerable<TrustResult> Defects(CertificateRole role, DateTimeOffset now)
    {
        var defects = new List<TrustResult?>();
        foreach (Certificate certificate in Chain)
        {
            defects.Add(CertificateRules.Validity(certificate, Who(certificate), now));
            if (certificate.Equals(Leaf))
            {
                defects.Add(CertificateRules.Purpose(Leaf, Who(Leaf), role));
            }

            defects.Add(Weakness(certificate, Who(certificate), CertificatePolicy.Modern));
        }

        defects.Add(BrokenLink(Who) ?? BrokenLimit(Who(Leaf), role, now));
        return defects.OfType<TrustResult>();

        string Who(Certificate certificate) => certificate.Equals(Leaf) ? "it" : $"its CA {certificate}";
    }

    /// <summary>Whether a CA of one of these names issued a certificate of the chain.</summary>
    public bool ComesFromAny(IEnumerable<X509Name> authorities) =>
        authorities.Any(name => Chain.Any(certificate => DistinguishedName.Same(certificate.Parsed.IssuerDN, name)));

    /// <summary>Writes the chain, and a key file that only its owner can read. Files are replaced only on request.</summary>
    public void Save(string certificateFile, string keyFile, string? password = null, bool overwrite = false)
    {
        PkiFileWriter.CheckTargets(overwrite, certificateFile, keyFile);
        PkiFileWriter.Write(keyFile, Key.ToPem(password), overwrite, secret: true);
        PkiFileWriter.Write(certificateFile, ChainPem(), overwrite);
    }

    /// <summary>Continues the chain with those of the candidates that lead up from its end.</summary>
    public Identity WithIssuersFrom(IEnumerable<Certificate> candidates)
    {
        Certificate[] above = [.. Order(Chain[^1], candidates.Except(Chain)).Skip(1)];
        return above.Length == 0 ? this : this with { Chain = [.. Chain, .. above] };
    }

    public string ChainPem() => string.Concat(Chain.Select(certificate => certificate.ToPem()));

    internal static Identity LoadAnyKind(string certificateFile, string? keyFile, PasswordSource? password) =>
        PairKeysWithCertificates(certificateFile, keyFile, password)[0];

    /// <summary>The leaf and those of the candidates that lead up from it.</summary>
    internal static List<Certificate> Order(Certificate leaf, IEnumerable<Certificate> candidates)
    {
        List<Certificate> chain = [leaf];
        while (!chain[^1].IsSelfSigned && IssuerOf(chain[^1], candidates.Except(chain)) is { } issuer)
        {
            chain.Add(issuer);
        }

        return chain;
    }

    /// <summary>After a CA's change of key two candidates may have the issuer's name, and only the signature tells them apart.</summary>
    private static Certificate? IssuerOf(Certificate issued, IEnumerable<Certificate> candidates)
    {
        Certificate[] named = [.. candidates.Where(issued.MayBeIssuedBy).OrderByDescending(candidate => candidate.NotAfter)];
        if (named.Length <= 1)
        {
            return named.FirstOrDefault();
        }

        return Array.Find(named, issued.IsSignedBy) ?? named[0];
    }

    private static TrustResult? Weakness(Certificate certificate, string who, CertificatePolicy policy)
    {
        // No peer relies on the signature of a self-signed certificate, so its hash does not count.
        TrustResult? weakSignature = certificate.IsSelfSigned ? null : CertificateRules.SignatureHash(certificate, who, policy);
        return CertificateRules.KeySize(certificate, who, policy) ?? weakSignature;
    }

    /// <summary>Gives each key of the files its certificate and chain. There is at least one.</summary>
    private static List<Identity> PairKeysWithCertificates(string certificateFile, string? keyFile, PasswordSource? password)
    {
        PkiFile certificateSource = PkiFile.Read(certificateFile, password);
        bool isOneFile = keyFile is null || keyFile == certificateFile;
        PkiFile keySource = isOneFile ? certificateSource : PkiFile.Read(keyFile!, password);
        if (certificateSource.Certificates.Count == 0 && certificateSource.HasKey && keySource.Certificates.Count > 0)
        {
            throw new PkiException(
                $"The key and the certificate are swapped: '{certificateFile}' holds a key, and '{keyFile}' a certificate. Exchange them.");
        }

        List<Certificate> certificates = [.. certificateSource.RequireCertificates().Union(keySource.Certificates)];
        if (!keySource.HasKey)
        {
            throw new PkiException($"{keySource.Lacks("private key")}. Name the file that holds the key.");
        }

        var identities = new List<Identity>();
        foreach (PrivateKey key in keySource.OpenKeys(password))
        {
            // A renewed certificate is often appended to the old one. One key may also have a certificate for each role.
            IEnumerable<Certificate> leaves = certificates.Where(key.BelongsTo)
                .OrderByDescending(certificate => certificate.NotAfter)
                .DistinctBy(certificate => (certificate.Allows(CertificateRole.Server), certificate.Allows(CertificateRole.Client)));
            identities.AddRange(leaves.Select(leaf => new Identity(key, Order(leaf, certificates))
            {
                UnrelatedCa = leaf.IsSelfSigned ? null : certificates.Find(other => other.IsCa && !other.Equals(leaf)),
            }));
        }

        if (identities.Count == 0)
        {
            throw new PkiException(WhyKeyFitsNone(certificates, certificateFile, keySource.Path));
        }

        return [.. identities.DistinctBy(identity => identity.Leaf)];
    }

    private static string WhyKeyFitsNone(List<Certificate> certificates, string certificateFile, string keyFile)
    {
        if (certificates.TrueForAll(certificate => certificate.IsCa && !certificate.HasUsage(KeyUsage.DigitalSignature)))
        {
            return $"'{certificateFile}' holds only the certificate of a CA, {certificates[0]}, and the key in '{keyFile}' is not that " +
                "CA's. Name the certificate that was issued for the key.";
        }

        Certificate leaf = certificates.Find(certificate => !certificate.IsCa) ?? certificates[0];
        return $"The key in '{keyFile}' belongs to another pair: it does not fit the certificate {leaf} in '{certificateFile}'. " +
            "Name the key that the certificate was requested with, or issue a new pair.";
    }

    /// <summary>A critical extension, or a limit of a CA, for which a peer that trusts the top of the chain would refuse it.</summary>
    private TrustResult? BrokenLimit(string who, CertificateRole role, DateTimeOffset now)
    {
        if (Leaf.IsSelfSigned || !Leaf.Allows(role))
        {
            return null;
        }

        if (Chain.Count == 1)
        {
            return CertificateRules.CriticalExtensions(Leaf, who);
        }

        TrustResult verdict = new TrustStore([Chain[^1]]).Verify(Chain, new TrustRequest(role, now) { Policy = CertificatePolicy.Legacy });
        return verdict.Cause is TrustCause.WrongPurpose or TrustCause.NotACa
            ? verdict with { Message = $"{who} has a chain that peers are likely to refuse. {verdict.Message}" }
            : null;
    }

    /// <summary>The first place in the chain where the next certificate did not sign, or may not.</summary>
    private TrustResult? BrokenLink(Func<Certificate, string> who)
    {
        foreach ((Certificate issued, Certificate issuer) in Chain.Zip(Chain.Skip(1)))
        {
            if (!issued.IsSignedBy(issuer))
            {
                return new(
                    TrustCause.BadSignature,
                    $"{who(issued)} does not verify under the key of {issuer} (serial {issuer.SerialNumber}), which is sent as its issuer.",
                    "Put the CA certificate that signed it in the file, or copy the certificate again.");
            }

            if (CertificateRules.Authority(issuer, issued, who(issued), isTrusted: true) is { } notACa)
            {
                return notACa;
            }
        }

        return null;
    }
}
