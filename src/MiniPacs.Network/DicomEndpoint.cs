using System.Net.Sockets;
using MiniPacs.Tls;

namespace MiniPacs.Network;

/// <summary>Where a peer listens, and the TLS to reach it with; null is plain DICOM.</summary>
public sealed record DicomEndpoint(string Host, int Port, TlsConnector? Tls = null)
{
    /// <summary>Restricts a host name to its IPv4 or its IPv6 addresses.</summary>
    public AddressFamily Family { get; init; } = AddressFamily.Unspecified;

    public override string ToString() => Host.Contains(':') ? $"[{Host}]:{Port}" : $"{Host}:{Port}";
}
