using MiniPacs.Network;
using MiniPacs.Tls;

namespace MiniPacs.Harness.Checks;

/// <summary>One device of a site, as far as a check needs to know it.</summary>
public sealed record SiteDevice(string Name, string AeTitle)
{
    /// <summary>Where it listens. Null for a device that only sends.</summary>
    public DicomEndpoint? Endpoint { get; init; }

    public bool UsesTls { get; init; } = true;

    /// <summary>Null for the profile of the whole run.</summary>
    public TlsProfile? Profile { get; init; }
}
