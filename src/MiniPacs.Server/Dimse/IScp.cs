using MiniPacs.Network;

namespace MiniPacs.Server;

/// <summary>
/// The provider (SCP) of a DICOM service besides storage and verification. It reads a request, calls the PACS and words the response.
/// </summary>
internal interface IScp
{
    /// <summary>The SOP classes that it serves, in any uncompressed transfer syntax.</summary>
    IReadOnlyCollection<string> SopClasses { get; }

    /// <summary>Serves a request in a context of one of its classes.</summary>
    ValueTask<DimseResponse> HandleAsync(DimseRequest request, CancellationToken cancellationToken);

    /// <summary>The answer to an extended negotiation of one of its classes, or null to leave it unanswered.</summary>
    byte[]? AnswerExtended(ExtendedNegotiation item) => null;
}
