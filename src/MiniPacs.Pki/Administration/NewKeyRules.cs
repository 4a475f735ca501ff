namespace MiniPacs.Pki;

/// <summary>How a user's choice of a new key is understood.</summary>
public static class NewKeyRules
{
    /// <summary>The type with this name in lower case, or null.</summary>
    public static KeyType? FindType(string name) => name switch
    {
        "rsa" => KeyType.Rsa,
        "ecdsa" or "ec" => KeyType.Ecdsa,
        _ => null,
    };

    /// <summary>The size when none is chosen. Null leaves the curve to <see cref="CertificateSpec"/>.</summary>
    public static int? DefaultBits(KeyType type, int rsaBits) => type == KeyType.Rsa ? rsaBits : null;
}
