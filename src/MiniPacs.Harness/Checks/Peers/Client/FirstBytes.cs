namespace MiniPacs.Harness.Checks;

/// <summary>Tells what a caller speaks from the start of what it sends.</summary>
internal static class FirstBytes
{
    /// <summary>How many bytes it takes to tell the protocols apart. Fewer may have arrived.</summary>
    public const int Count = 4;

    private const byte AssociateRequestType = 0x01;
    private const byte HandshakeRecordType = 0x16;
    private const byte MajorVersion = 3;
    private const byte FirstSsl2Byte = 0x80;
    private const byte Ssl2HelloType = 1;

    /// <summary>The type of A-ASSOCIATE-RQ, a reserved byte, and a length far below 16 MB (PS3.8 9.3.2).</summary>
    public static bool ArePlainDicom(byte[] bytes) =>
        bytes is [AssociateRequestType] or [AssociateRequestType, _] or [AssociateRequestType, _, _] or [AssociateRequestType, _, 0, _, ..];

    public static bool AreTls(byte[] bytes) => bytes is [HandshakeRecordType] or [HandshakeRecordType, MajorVersion, ..] || AreSsl2(bytes);

    /// <summary>Two bytes of length, the type and the version (RFC 5246 E.2).</summary>
    private static bool AreSsl2(byte[] bytes) =>
        bytes is [>= FirstSsl2Byte, _, Ssl2HelloType, 0 or MajorVersion, ..];
}
