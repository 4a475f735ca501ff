namespace MiniPacs.Pacs;

/// <summary>One line of the board: a listed device, or a caller that is not listed. Any text but the name may come from a peer.</summary>
/// <param name="Name">Null for a caller that is not listed.</param>
/// <param name="Aet">Null for a caller that never got as far as giving a title.</param>
/// <param name="State">One of <see cref="DeviceState"/>, by the latest connection.</param>
public sealed record DeviceStatus(string? Name, string? Aet, string State)
{
    /// <summary>Null if it has neither called nor answered.</summary>
    public DateTimeOffset? LastSeen { get; init; }

    /// <summary>That of the latest connection, if its handshake succeeded.</summary>
    public string? TlsVersion { get; init; }

    /// <summary>The end of the last certificate that it presented.</summary>
    public DateTimeOffset? CertificateExpires { get; init; }

    /// <summary>A stable code for why it fails. Null in any other state.</summary>
    public string? Cause { get; init; }

    public string? Message { get; init; }

    public string? Remedy { get; init; }

    /// <summary>One of <see cref="Pacs.CertificateState"/>, or null if it has presented none.</summary>
    public string? CertificateState { get; init; }

    /// <summary>The peer's address in the latest connection.</summary>
    public string? Address { get; init; }

    /// <summary>The list's column <c>tls</c>.</summary>
    public bool? ListedAsTls { get; init; }

    /// <summary>Sentences about what the state alone would hide.</summary>
    public IReadOnlyList<string> Notes { get; init; } = [];
}

/// <summary>The values of <see cref="DeviceStatus.State"/>. Scripts rely on them.</summary>
public static class DeviceState
{
    public const string Tls = "tls";
    public const string Plain = "plain";
    public const string Failing = "failing";
    public const string NeverSeen = "never-seen";

    public static IReadOnlyList<string> All { get; } = [Tls, Plain, Failing, NeverSeen];
}

/// <summary>The values of <see cref="DeviceStatus.CertificateState"/>. Scripts rely on them.</summary>
public static class CertificateState
{
    public const string Current = "current";
    public const string Expiring = "expiring";
    public const string Expired = "expired";

    public const int DaysOfWarning = 30;

    internal static string Of(DateTimeOffset expires, DateTimeOffset now) => (expires - now).TotalDays switch
    {
        < 0 => Expired,
        < DaysOfWarning => Expiring,
        _ => Current,
    };
}
