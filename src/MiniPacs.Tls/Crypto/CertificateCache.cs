using MiniPacs.Pki;

namespace MiniPacs.Tls;

/// <summary>
/// The certificates seen last, parsed. A device sends the same ones on every connection, and parsing costs as much as the rest
/// of the handshake. No verdict is kept here: trust is decided anew each time.
/// </summary>
internal sealed class CertificateCache
{
    private const int SlotCount = 256;

    // A slot is read and written as one reference, so threads need no lock. At worst, a certificate is parsed twice.
    private readonly Certificate?[] slots = new Certificate?[SlotCount];

    public Certificate Parse(byte[] der)
    {
        var hash = default(HashCode);
        hash.AddBytes(der);
        uint slot = (uint)hash.ToHashCode() % SlotCount;
        Certificate? known = slots[slot];
        if (known is not null && known.Der.AsSpan().SequenceEqual(der))
        {
            return known;
        }

        Certificate parsed = Certificate.Parse(der);
        slots[slot] = parsed;
        return parsed;
    }
}
