using MiniPacs.Pki;
using Org.BouncyCastle.Asn1.X509;

namespace MiniPacs.Tls;

/// <summary>The names of the trusted CAs as a handshake carries them, so that a peer with several certificates can choose.</summary>
/// <param name="Names">Null if none are sent, which leaves the peer free to present any.</param>
/// <param name="Warning">Why none are sent, though they were asked for.</param>
internal sealed record CaNames(IList<X509Name>? Names, string? Warning = null)
{
    /// <summary>TLS has room for 64 KB, but Java refuses a handshake message of more than 32 KB.</summary>
    private const int MaxLength = 30_000;

    public static CaNames None { get; } = new(Names: null);

    public static CaNames Of(TrustStore? store)
    {
        IReadOnlyList<byte[]> names = store?.ClientCaNames ?? [];
        int length = names.Sum(name => sizeof(ushort) + name.Length);
        if (length > MaxLength)
        {
            string warning = $"The names of the {names.Count} trusted CAs take {length} bytes, which is more than many peers accept, " +
                "so none are sent. Trust fewer CAs, or leave out --send-ca-names.";
            return new CaNames(Names: null, warning);
        }

        return names.Count == 0 ? None : new([.. names.Select(X509Name.GetInstance)]);
    }
}
