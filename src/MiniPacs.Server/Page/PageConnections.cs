using Microsoft.AspNetCore.Http;
using MiniPacs.Archive;
using MiniPacs.Dicom;

namespace MiniPacs.Server;

/// <summary>The journal as the page shows it. It is read from the index, so it holds what every server of the archive saw.</summary>
internal sealed class PageConnections(DicomArchive archive)
{
    private const int PageSize = 50;

    public async Task<Listing> ListAsync(string? outcome, long? before, CancellationToken cancellation)
    {
        IReadOnlyList<AssociationRecord> found =
            await archive.Journal.ReadAsync(new JournalQuery { Outcome = outcome, Before = before, Limit = PageSize + 1 }, cancellation);
        return new Listing(
            [.. found.Take(PageSize).Select(record => record with { Contexts = [], PeerChain = [], PeerOffer = null, OwnOffer = null })],
            found.Count > PageSize ? found[PageSize - 1].Number : null);
    }

    public async Task<Detail> GetAsync(string id, CancellationToken cancellation)
    {
        AssociationRecord record = (Guid.TryParse(id, out Guid guid) ? await archive.Journal.GetAsync(guid, cancellation) : null)
            ?? throw new HttpProblem(
                StatusCodes.Status404NotFound, "The journal holds no such connection. It may have passed the retention limit.");
        StoredInstance? first = await archive.Instances.ReadAsync(new InstanceFilter { AssociationId = guid, Limit = 1 }, cancellation)
            .FirstOrDefaultAsync(cancellation);
        IEnumerable<string> uids = record.Contexts.SelectMany(context => context.Proposed.Append(context.AbstractSyntax)).Distinct();
        return new Detail(record, uids.ToDictionary(uid => uid, UidRegistry.Describe), first?.StudyInstanceUid, first?.PatientKey);
    }

    public sealed record Listing(AssociationRecord[] Items, long? Next);

    /// <param name="Connection">The journal's entry.</param>
    /// <param name="Names">The name of each UID in its contexts.</param>
    /// <param name="Study">The first study that it stored to.</param>
    /// <param name="Patient">The key of that study's patient.</param>
    public sealed record Detail(AssociationRecord Connection, Dictionary<string, string> Names, string? Study, string? Patient);
}
