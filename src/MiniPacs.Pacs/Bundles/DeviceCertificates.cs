using MiniPacs.Pki;
using MiniPacs.Tls;

namespace MiniPacs.Pacs;

/// <summary>The certificate that a key's files hold after a run, and how it came there.</summary>
/// <param name="Outcome">What was done.</param>
/// <param name="Note">Why.</param>
/// <param name="Certificate">Null while a first request is awaited.</param>
/// <param name="Key">Null if the device has made its own.</param>
internal sealed record CertifiedKey(BundleOutcome Outcome, string Note, Certificate? Certificate, PrivateKey? Key = null);

/// <summary>
/// Decides whether one device needs a new certificate or a new key, and makes them. The files are the only state. A key is written before
/// it is certified, and the CA keeps a copy of each certificate, so the next run can finish one that was interrupted at any point.
/// </summary>
internal sealed class DeviceCertificates(Device device, BundleFolder folder, CaFolder ca, Revocations revocations, BundleOptions options)
{
    private const string OldFilesKept = $"The old files are in the folder '{BundleFolder.ReplacedName}'.";

    private TlsProfile Profile => device.Profile ?? TlsProfile.Default;

    private CertificateSpec Spec => CertificateSpec.ForCommonName(device.Name) with
    {
        Names = device.Host is null ? [] : [device.Host],
        NotAfter = options.NotAfter,
    };

    /// <summary>For a device that is given its key.</summary>
    public CertifiedKey WithOwnKey(KeyFiles files)
    {
        PrivateKey? key = ReadKey(files);
        Certificate? certificate = BundleFolder.ReadCertificate(files.Certificate);
        if (key is null)
        {
            bool isFirst = !File.Exists(files.Certificate) && !File.Exists(files.Pkcs12);
            return WithNewKey(files, whyReplaced: isFirst ? null : "The key was missing.");
        }

        if (certificate is null)
        {
            certificate = FindInRegister(key.BelongsTo);
            folder.MoveAside(files.Certificate);
        }

        if (WhyUnusable(key, certificate) is { } why)
        {
            return WithNewKey(files, why);
        }

        if (certificate is null)
        {
            return new CertifiedKey(BundleOutcome.Issued, "", Save(files, ca.Issue(Spec with { Key = key }).Leaf), key);
        }

        return KeepOrRenew(files, certificate) with { Key = key };
    }

    /// <summary>For a device that makes its own key. A certificate from an earlier format is kept up until the request comes.</summary>
    public CertifiedKey FromRequest(KeyFiles files)
    {
        SigningRequest? request = folder.FindRequest() is { } file ? SigningRequest.Load(file) : null;
        Certificate? certificate = BundleFolder.ReadCertificate(files.Certificate);
        bool isUsable = certificate is not null && WhyUnusable(certificate) is null;
        if (request is not null && !(isUsable && request.HasSameKeyAs(certificate!)))
        {
            return Sign(files, request);
        }

        string next = $"Save the device's signing request as '{folder.RequestFile}', and run this again.";
        if (!isUsable)
        {
            string note = certificate is null ? next : $"{WhyUnusable(certificate)} {next}";
            return new CertifiedKey(BundleOutcome.Waiting, note, Certificate: null);
        }

        CertifiedKey kept = KeepOrRenew(files, certificate!);
        bool isOfEarlierFormat = request is null && File.Exists(files.Key);
        return isOfEarlierFormat ? kept with { Outcome = BundleOutcome.Waiting, Note = $"{kept.Note} {next}".Trim() } : kept;
    }

    private static PrivateKey? ReadKey(KeyFiles files)
    {
        if (!File.Exists(files.Key))
        {
            return null;
        }

        try
        {
            IReadOnlyList<PrivateKey> keys = PkiFile.Read(files.Key).OpenKeys(PasswordSource.Standard(option: null).WithoutPrompt());
            if (keys.Count == 0)
            {
                throw new PkiException($"'{files.Key}' holds no key.");
            }

            return keys[0];
        }
        catch (PkiException e)
        {
            throw new PkiException($"{e.Message} To have a new key made, move that file away.", e);
        }
    }

    private CertifiedKey WithNewKey(KeyFiles files, string? whyReplaced)
    {
        // The key goes first. If it stayed without its certificate, the next run would take it for a new one.
        folder.MoveAside(files.Key, files.Pkcs12, files.Certificate);
        var key = PrivateKey.Generate(files.KeyType);
        folder.WriteSecret(files.Key, key.ToPem());
        Certificate certificate = Save(files, ca.Issue(Spec with { Key = key }).Leaf);
        return whyReplaced is null
            ? new CertifiedKey(BundleOutcome.Issued, "", certificate, key)
            : new CertifiedKey(BundleOutcome.Replaced, $"{whyReplaced} {OldFilesKept}", certificate, key);
    }

    private CertifiedKey Sign(KeyFiles files, SigningRequest request)
    {
        if (WhyUnfit(request.KeyType, request.KeyBits) is { } unfit)
        {
            throw new PkiException($"{unfit} Have the device make a request with an RSA key of 2048 bits.");
        }

        Certificate? certificate = FindInRegister(request.HasSameKeyAs);
        if (certificate is null && revocations.CoverKey(request.HasSameKeyAs))
        {
            throw new PkiException("The key of the request has been revoked. Have the device make a new key, and put its request there.");
        }

        certificate ??= ca.Sign(request, Spec);
        bool replaces = File.Exists(files.Certificate);
        folder.MoveAside(files.Key, files.Pkcs12, files.Certificate);
        CertifiedKey signed = KeepOrRenew(files, Save(files, certificate));
        return replaces
            ? signed with { Outcome = BundleOutcome.Replaced, Note = $"A new request was signed. {OldFilesKept}" }
            : signed with { Outcome = BundleOutcome.Issued, Note = "The request was signed." };
    }

    private CertifiedKey KeepOrRenew(KeyFiles files, Certificate certificate)
    {
        if (device.Host is { } host && !certificate.Matches(host))
        {
            Certificate moved = Save(files, ca.Renew(certificate, options.NotAfter, [host]));
            return new CertifiedKey(BundleOutcome.Renewed, $"The old certificate was not for {host}.", moved);
        }

        if (certificate.NotAfter < options.Time.GetUtcNow().AddDays(options.RenewalDays))
        {
            Certificate renewed = Save(files, ca.Renew(certificate, options.NotAfter));
            return new CertifiedKey(BundleOutcome.Renewed, $"The old certificate's end is {CaReport.Date(certificate.NotAfter)}.", renewed);
        }

        return new CertifiedKey(BundleOutcome.Unchanged, "", Save(files, certificate));
    }

    private Certificate Save(KeyFiles files, Certificate certificate)
    {
        bool isSame = certificate.Equals(BundleFolder.ReadCertificate(files.Certificate));

        // Somebody may have added the key to the certificate's file, and that may be its only copy.
        bool holdsKey = File.Exists(files.Certificate) && PkiFile.MayHoldKey(files.Certificate);
        if (isSame && holdsKey)
        {
            return certificate;
        }

        if (!isSame)
        {
            // The PKCS#12 file goes first. Without its password, the next run could not tell that it has the old certificate.
            folder.MoveAside(holdsKey ? [files.Pkcs12, files.Certificate] : [files.Pkcs12]);
        }

        folder.WriteIfDifferent(files.Certificate, string.Concat(ca.ChainOf(certificate).Select(one => one.ToPem())));
        return certificate;
    }

    /// <summary>The newest usable certificate that the CA has issued to this device for a key.</summary>
    private Certificate? FindInRegister(Func<Certificate, bool> hasKey) =>
        ca.ListNamed(device.Name).Select(ca.Load).OfType<Certificate>().LastOrDefault(one => hasKey(one) && WhyUnusable(one) is null);

    private string? WhyUnusable(PrivateKey key, Certificate? certificate)
    {
        if (certificate is null)
        {
            return revocations.CoverKey(key.BelongsTo) ? "The certificate was revoked." : WhyUnfit(key.Type, key.Bits);
        }

        return key.BelongsTo(certificate) ? WhyUnusable(certificate) : "The key did not fit the certificate.";
    }

    private string? WhyUnusable(Certificate certificate)
    {
        if (revocations.Cover(certificate))
        {
            return "The certificate was revoked.";
        }

        if (certificate.Name != device.Name)
        {
            return $"The certificate had the name {certificate}.";
        }

        return WhyUnfit(certificate.KeyType, certificate.KeyBits);
    }

    private string? WhyUnfit(KeyType type, int bits)
    {
        bool hasEcdsaSuite = Profile.Offer.CipherSuites.Any(suite => suite.Contains("_ECDSA_", StringComparison.Ordinal));
        bool fits = type switch
        {
            KeyType.Rsa => bits >= Profile.MinRsaBits,
            KeyType.Ecdsa => hasEcdsaSuite && bits >= Profile.MinEcBits,
            _ => false,
        };
        return fits ? null : $"The key ({CaReport.Key(type, bits)}) does not suit the profile {Profile}.";
    }
}
