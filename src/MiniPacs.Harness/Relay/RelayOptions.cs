using System.Net;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Logging.Abstractions;
using MiniPacs.Network;
using MiniPacs.Tls;

namespace MiniPacs.Harness.Relay;

/// <summary>Where a relay listens, where it forwards to, and what it does on the way.</summary>
/// <param name="Target">The server, and the TLS to reach it with.</param>
public sealed record RelayOptions(DicomEndpoint Target)
{
    public const int DefaultMaxConnections = 1000;

    public IPEndPoint Endpoint { get; init; } = new(IPAddress.Loopback, 0);

    /// <summary>TLS for the clients. Null forwards their bytes as they are, be they plain DICOM or TLS.</summary>
    public TlsAcceptor? Tls { get; init; }

    /// <summary>A client beyond this many at once is reset.</summary>
    public int MaxConnections { get; init; } = DefaultMaxConnections;

    public Impairments Impairments { get; init; } = new();

    /// <summary>Gets the lines that describe one PDU. They hold the peers' text. Null decodes nothing.</summary>
    public Action<IReadOnlyList<string>>? Print { get; init; }

    /// <summary>Describe each fragment of a data set, not only the whole.</summary>
    public bool PrintFragments { get; init; }

    public ILogger Logger { get; init; } = NullLogger.Instance;

    public TimeProvider Time { get; init; } = TimeProvider.System;
}

/// <summary>The ways in which the link is bad. The same seed gives the Nth connection the same damage.</summary>
public sealed record Impairments
{
    /// <summary>Added to the trip in each direction.</summary>
    public TimeSpan Delay { get; init; }

    /// <summary>For each direction of each connection.</summary>
    public long? BytesPerSecond { get; init; }

    /// <summary>Each connection is reset after this many bytes.</summary>
    public ByteRange? CutAfter { get; init; }

    /// <summary>One bit is flipped in the byte at this offset of each connection.</summary>
    public ByteRange? CorruptAt { get; init; }

    /// <summary>The cut and the corruption count the server's bytes instead of the client's.</summary>
    public bool AppliesToReplies { get; init; }

    public int Seed { get; init; }
}

/// <summary>Byte offsets to draw one from, both ends included.</summary>
public readonly record struct ByteRange(long First, long Last)
{
    /// <summary>"100k" or "1k-2M"; null for anything else.</summary>
    public static ByteRange? Parse(string text) => Array.ConvertAll(text.Split('-'), Quantities.ParseSize) switch
    {
        [{ } only] => new(only, only),
        [{ } first, { } last] when first <= last => new(first, last),
        _ => null,
    };

    internal long Draw(Random random) => random.NextInt64(First, Last + 1);
}
