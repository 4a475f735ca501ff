using System.Security.Cryptography;

namespace MiniPacs.Tls;

/// <summary>
/// Lets a MiniPacs server tell a probe, which may fail on purpose, from a device. The end of a probe's client random is a hash of its
/// start. To any other server it is as random as before, so the mark changes no result. It is no secret, and must grant nothing.
/// </summary>
internal static class ProbeMark
{
    private const int MarkLength = 8;

    public static void AddTo(Span<byte> clientRandom) => MarkOf(clientRandom).CopyTo(clientRandom[^MarkLength..]);

    public static bool IsIn(ReadOnlySpan<byte> clientRandom) => clientRandom.EndsWith(MarkOf(clientRandom));

    private static byte[] MarkOf(ReadOnlySpan<byte> clientRandom) =>
        HMACSHA256.HashData("MiniPacs probe"u8, clientRandom[..^MarkLength])[..MarkLength];
}
