using MiniPacs.Network;
using MiniPacs.Pki;
using MiniPacs.Tls;

namespace MiniPacs.Dcmtk;

/// <summary>A failure whose message is ready for the log.</summary>
internal sealed class DcmtkException(string message, Exception? inner = null) : Exception(message, inner)
{
    /// <summary>Whether the exception comes from the input, the peer or the system, and not from a fault in MiniPacs.</summary>
    public static bool IsExpected(Exception e) =>
        e is DcmtkException or PkiException or TlsSettingsException or TlsFailureException or DicomNetworkException
            or IOException or UnauthorizedAccessException;
}
