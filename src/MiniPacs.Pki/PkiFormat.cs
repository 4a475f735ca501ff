using System.Globalization;
using System.Security.Cryptography;
using Org.BouncyCastle.Math;

namespace MiniPacs.Pki;

/// <summary>How values are written in messages and files.</summary>
internal static class PkiFormat
{
    public static string Date(DateTimeOffset time) => time.UtcDateTime.ToString("yyyy-MM-dd HH:mm 'UTC'", CultureInfo.InvariantCulture);

    /// <summary>In upper-case hexadecimal and whole bytes, as OpenSSL writes it.</summary>
    public static string Serial(BigInteger serial) => serial.SignValue switch
    {
        0 => "00",
        > 0 => Convert.ToHexString(serial.ToByteArrayUnsigned()),
        _ => "-" + Serial(serial.Negate()),
    };

    public static string Pem(string label, byte[] der) => PemEncoding.WriteString(label, der) + "\n";

    public static string Name(this CertificateRole role) => role == CertificateRole.Server ? "server" : "client";
}
