namespace MiniPacs.Pki;

/// <summary>One certificate of the set with which other tools can test a peer. Its key is the .key file beside it.</summary>
public sealed record BadCertificateFile(string Path, Identity Identity, string Defect)
{
    private string KeyPath => System.IO.Path.ChangeExtension(Path, ".key");

    /// <summary>Writes a valid control, which comes first in the result, and a certificate for each single defect.</summary>
    /// <param name="ca">The CA that the peer trusts. Nothing is entered in its register.</param>
    /// <param name="role">The role in which the certificates will be presented.</param>
    /// <param name="hostNames">Null gives the names of the local host.</param>
    /// <param name="folder">Where the files go.</param>
    /// <param name="overwrite">Whether files may be replaced.</param>
    public static IReadOnlyList<BadCertificateFile> WriteSet(
        CaFolder ca, CertificateRole role, string[]? hostNames, string folder, bool overwrite)
    {
        string PathOf(string name) => System.IO.Path.Combine(folder, name + ".pem");

        var maker = new DefectiveCertificates(ca.Issuer, role, hostNames);
        List<BadCertificateFile> files = [new(PathOf("valid"), maker.CreateValid(), "none: the control, which the peer should accept")];
        foreach (TrustCause defect in DefectiveCertificates.For(role))
        {
            files.Add(new(PathOf(defect.Code()), maker.Create(defect), Describe(defect, role)));
        }

        TargetFiles.Check(overwrite, [.. files.SelectMany(file => new[] { file.Path, file.KeyPath })]);
        foreach (BadCertificateFile file in files)
        {
            file.Identity.Save(file.Path, file.KeyPath, overwrite: overwrite);
        }

        return files;
    }

    private static string Describe(TrustCause defect, CertificateRole role) => defect switch
    {
        TrustCause.Expired => "it expired two days ago",
        TrustCause.NotYetValid => "its lifetime has not begun",
        TrustCause.SelfSigned => "it is signed by its own key",
        TrustCause.UnknownIssuer => "it comes from a CA that nobody trusts",
        TrustCause.WrongPurpose when role == CertificateRole.Client => "it is for servers only",
        TrustCause.WrongPurpose => "it is for clients only",
        TrustCause.BadSignature => "one bit of the CA's signature is changed",
        TrustCause.WrongKey => "the key is not the certificate's (most tools refuse to load the pair)",
        TrustCause.NotACa => "its issuer is an ordinary certificate, not a CA",
        TrustCause.WeakKey => "its RSA key has 1024 bits",
        TrustCause.WeakSignature => "it is signed with SHA-1",
        TrustCause.Revoked => "the CA's CRL lists it",
        _ => "it is for another host",
    };
}
