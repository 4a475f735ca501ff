namespace MiniPacs.Pki;

/// <summary>The kind of a key pair.</summary>
public enum KeyType
{
    Rsa,
    Ecdsa,

    /// <summary>DSA, EdDSA or a key for RSA-PSS alone. MiniPacs makes none of these; <see cref="KeyKind"/> tells them apart.</summary>
    Other,
}
