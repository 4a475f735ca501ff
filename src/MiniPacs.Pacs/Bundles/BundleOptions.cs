namespace MiniPacs.Pacs;

/// <summary>Where and how the bundles of a site are written.</summary>
/// <param name="OutputFolder">It gets a folder for each device.</param>
public sealed record BundleOptions(string OutputFolder)
{
    /// <summary>The same time before expiry at which the server and the checks begin to warn.</summary>
    public const int DefaultRenewalDays = 30;

    /// <summary>The end of a new certificate. By default it is the CA's usual one.</summary>
    public DateTimeOffset? NotAfter { get; init; }

    /// <summary>A certificate with fewer days left is renewed.</summary>
    public int RenewalDays { get; init; } = DefaultRenewalDays;

    /// <summary>The password of every PKCS#12 file. Without it, each device gets a random one, in a file of its bundle.</summary>
    public string? Password { get; init; }

    public TimeProvider Time { get; init; } = TimeProvider.System;
}
