namespace MiniPacs.Pki;

/// <summary>The PEM file that a certificate's owner gets: the certificate, and the intermediate CAs that it must send along.</summary>
public static class ChainFile
{
    public static void Write(string path, CaFolder ca, Certificate issued, bool overwrite) =>
        PkiFileWriter.Write(path, string.Concat(ca.ChainOf(issued).Select(certificate => certificate.ToPem())), overwrite);
}
