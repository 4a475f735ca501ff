using MiniPacs.Network;

namespace MiniPacs.Server;

/// <summary>
/// A DICOM service besides storage and verification. One that is <see cref="IAsyncDisposable"/> is disposed before the archive.
/// </summary>
internal interface IDicomService
{
    /// <summary>The SOP classes that it serves, in any uncompressed transfer syntax.</summary>
    IReadOnlyCollection<string> SopClasses { get; }

    /// <summary>Serves a request in a context of one of its classes.</summary>
    ValueTask<DimseResponse> HandleAsync(DimseRequest request, CancellationToken cancellationToken);

    /// <summary>The answer to an extended negotiation of one of its classes, or null to leave it unanswered.</summary>
    byte[]? AnswerExtended(ExtendedNegotiation item) => null;
}
