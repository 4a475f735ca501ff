using Org.BouncyCastle.Asn1;
using Org.BouncyCastle.Asn1.X509;

namespace MiniPacs.Pki;

/// <summary>The purposes that OpenSSL's <c>-addtrust</c> and <c>-addreject</c> append in a TRUSTED CERTIFICATE block.</summary>
/// <param name="Trusted">If present, the only purposes for which the certificate is trusted.</param>
/// <param name="Rejected">The purposes for which it is refused, whatever else speaks for it.</param>
internal sealed record TrustMarks(string[]? Trusted, string[] Rejected)
{
    /// <summary>Reads OpenSSL's X509_CERT_AUX. Its alias and key identifier say nothing about trust.</summary>
    public static TrustMarks Parse(byte[] der)
    {
        var marks = new TrustMarks(null, []);
        foreach (Asn1Encodable field in Asn1Sequence.GetInstance(der))
        {
            if (field is Asn1Sequence trusted)
            {
                marks = marks with { Trusted = Purposes(trusted) };
            }
            else if (field is Asn1TaggedObject { TagNo: 0 } rejected)
            {
                marks = marks with { Rejected = Purposes(Asn1Sequence.GetInstance(rejected, declaredExplicit: false)) };
            }
        }

        return marks;
    }

    public bool Trusts(CertificateRole role) => Trusted is not null && Includes(Trusted, role);

    public bool Rejects(CertificateRole role) => Includes(Rejected, role);

    public bool TrustsOnlyOtherPurposes(CertificateRole role) => Trusted is not null && !Includes(Trusted, role);

    private static string[] Purposes(Asn1Sequence list) => list.MapElements(purpose => DerObjectIdentifier.GetInstance(purpose).Id);

    private static bool Includes(string[] purposes, CertificateRole role) =>
        purposes.Contains(Certificate.PurposeOf(role).Id) || purposes.Contains(KeyPurposeID.AnyExtendedKeyUsage.Id);
}
