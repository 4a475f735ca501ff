using System.Text.RegularExpressions;
using Org.BouncyCastle.Asn1.X509;

namespace MiniPacs.Pki;

/// <summary>
/// Finds the self-signed certificates of devices that are trusted as CAs. <c>openssl req -x509</c> writes CA:TRUE for a device
/// as for a CA, so from the file alone this is a guess. It is certain once a peer presents the certificate as its own.
/// </summary>
internal static partial class PinAdvice
{
    public static IEnumerable<string> ForFiles(IReadOnlyList<PkiFile> files, IReadOnlyList<RevocationList> crls)
    {
        Certificate[] all = [.. files.SelectMany(file => file.Trusted)];
        var seen = new HashSet<Certificate>();
        foreach (PkiFile file in files)
        {
            foreach (Certificate certificate in file.Trusted.Where(LooksLikeDevice))
            {
                bool isFirstCopy = seen.Add(certificate);
                bool actsAsCa = all.Any(certificate.HasIssued) || crls.Any(crl => crl.NamesAsIssuer(certificate));
                if (isFirstCopy && !actsAsCa)
                {
                    yield return $"The self-signed certificate {certificate} in '{file.Path}' counts as a CA, so whatever its key signs " +
                        "is trusted, under any name. If it is a device's own, give it with --pin in place of --trust.";
                }
            }
        }
    }

    /// <summary>For a certificate of the trust list that a peer has presented as its own.</summary>
    public static string? ForPeer(Certificate certificate, string who) => CanIssue(certificate) && !LooksLikeDevice(certificate)
        ? $"{who} counts as a CA, so whatever this peer signs is trusted, under any name. Give it with --pin in place of --trust."
        : null;

    private static bool CanIssue(Certificate certificate) =>
        (certificate.IsCa || certificate.IsVersion1Root) && certificate.HasUsage(KeyUsage.KeyCertSign);

    private static bool LooksLikeDevice(Certificate certificate)
    {
        bool fitsHandshake = certificate.HasUsage(KeyUsage.DigitalSignature | KeyUsage.KeyEncipherment);
        bool isNamedLikeDevice = certificate.Names.Count > 0 || !NameOfCa().IsMatch(certificate.Name);
        return certificate is { IsSelfSigned: true, Marks: null } && CanIssue(certificate) && fitsHandshake && isNamedLikeDevice;
    }

    [GeneratedRegex(@"(?<![A-Z])CA(?![A-Za-z])|(?i:\bca\b|root|authority)")]
    private static partial Regex NameOfCa();
}
