using System.Reflection;
using Org.BouncyCastle.Tls;

namespace MiniPacs.Tls;

/// <summary>Translates between TLS code points and their IANA names.</summary>
internal static class TlsNames
{
    public const int Ssl3 = 0x0300;
    public const int Tls10 = 0x0301;
    public const int Tls11 = 0x0302;
    public const int Tls12 = 0x0303;
    public const int Tls13 = 0x0304;

    public const string Ssl3Name = "SSL 3.0";

    private const int GreaseMask = 0x0F0F;
    private const int GreasePattern = 0x0A0A;

    private static Dictionary<int, string>? suites;

    /// <summary>Every suite that BouncyCastle has a name for. Built on first use, so a handshake alone never pays for it.</summary>
    public static Dictionary<int, string> Suites => suites ??= ReadSuiteConstants();

    public static string Version(int code) => code switch
    {
        Ssl3 => Ssl3Name,
        Tls10 => "1.0",
        Tls11 => "1.1",
        Tls12 => "1.2",
        Tls13 => "1.3",
        _ => Hex(code),
    };

    public static ProtocolVersion ToProtocolVersion(int code) => ProtocolVersion.Get(HighByte(code), LowByte(code));

    public static string Suite(int code) => Suites.GetValueOrDefault(code) ?? Hex(code);

    public static string Group(int code) => Known(NamedGroup.GetName(code), code);

    public static string Scheme(int code) => Known(SignatureScheme.GetName(code), code);

    public static string Extension(int code) => Known(ExtensionType.GetName(code), code);

    public static string Alert(short code) => Known(AlertDescription.GetName(code), code);

    /// <summary>RFC 8701's reserved values, 0x0A0A, 0x1A1A and so on, which a client sends only to keep servers tolerant.</summary>
    public static bool IsGrease(int code) => (code & GreaseMask) == GreasePattern && HighByte(code) == LowByte(code);

    public static int HighByte(int code) => code >> 8;

    public static int ParseVersion(string name) => name.Trim().ToUpperInvariant().TrimStart('T', 'L', 'S', 'V', ' ') switch
    {
        "1.0" or "1" => Tls10,
        "1.1" => Tls11,
        "1.2" => Tls12,
        "1.3" => Tls13,
        _ => throw new TlsSettingsException($"'{name}' is not a TLS version. Use 1.0, 1.1, 1.2 or 1.3."),
    };

    /// <summary>Only a probe may speak SSL 3.0, to see whether a peer still does.</summary>
    public static int ParseProbeVersion(string name) => name == Ssl3Name ? Ssl3 : ParseVersion(name);

    public static int? FindSuite(string name)
    {
        foreach ((int code, string known) in Suites)
        {
            if (known.Equals(name.Trim(), StringComparison.OrdinalIgnoreCase))
            {
                return code;
            }
        }

        return null;
    }

    public static int ParseSuite(string name) => FindSuite(name) ?? throw new TlsSettingsException(
        $"'{name}' is not a cipher suite. Use its IANA name, such as TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256; " +
        "'minipacs profiles --suites' lists them.");

    public static int ParseGroup(string name) => Find(name, Group, NamedGroup.curveSM2MLKEM768)
        ?? throw new TlsSettingsException(
            $"'{name}' is not a key exchange group. Use its IANA name, such as secp256r1, x25519, X25519MLKEM768 or ffdhe2048.");

    public static int ParseScheme(string name) => Find(name, Scheme, SignatureScheme.mldsa87)
        ?? throw new TlsSettingsException($"'{name}' is not a signature scheme. Use its IANA name, such as rsa_pss_rsae_sha256.");

    /// <summary>BouncyCastle only names codes, so a name is found by trying each code up to the last that it knows.</summary>
    private static int? Find(string name, Func<int, string> nameOf, int last)
    {
        for (int code = 1; code <= last; code++)
        {
            if (nameOf(code).Equals(name, StringComparison.OrdinalIgnoreCase))
            {
                return code;
            }
        }

        return null;
    }

    /// <summary>
    /// BouncyCastle has no way to ask whether it knows a code. It gives one of these two names instead, so this is the one place that
    /// looks at its text. A test holds that.
    /// </summary>
    private static string Known(string name, int code) => name is "UNKNOWN" or "PRIVATE" ? Hex(code) : name;

    private static int LowByte(int code) => code & 0xFF;

    private static string Hex(int code) => $"0x{code:X4}";

    /// <summary>BouncyCastle has no table of the suites' names, but its constants are named as IANA names them.</summary>
    private static Dictionary<int, string> ReadSuiteConstants()
    {
        var names = new Dictionary<int, string>();
        foreach (FieldInfo constant in typeof(CipherSuite).GetFields(BindingFlags.Public | BindingFlags.Static))
        {
            if (constant.IsLiteral && constant.Name.StartsWith("TLS_", StringComparison.Ordinal))
            {
                names.TryAdd((int)constant.GetRawConstantValue()!, constant.Name);
            }
        }

        return names;
    }
}
