using MiniPacs.Network;
using MiniPacs.Tls;

namespace MiniPacs.Client;

/// <summary>The two exceptions by which a client says that it got no association, or lost it.</summary>
public static class ConnectionFailure
{
    public static bool Is(Exception exception) => exception is DicomNetworkException or TlsFailureException;

    /// <summary>One of <see cref="Causes"/>, or null.</summary>
    public static string? CauseOf(Exception? exception) => exception switch
    {
        TlsFailureException tls => tls.Cause,
        DicomNetworkException network => network.Cause,
        _ => null,
    };
}
