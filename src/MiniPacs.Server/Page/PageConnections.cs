using MiniPacs.Archive;
using MiniPacs.Dicom;

namespace MiniPacs.Server;

/// <summary>The journal as the page shows it. It is read from the index, so it holds what every server of the archive saw.</summary>
internal sealed class PageConnections(DicomArchive archive)
{
    private const int PageSize = 50;

    public async Task<Listing> ListAsync(string? outcome, long? before, CancellationToken cancellationToken)
    {
        // One more than the page holds shows whether another page follows.
        var query = new JournalQuery { Outcome = outcome, Before = before, Limit = PageSize + 1 };
        IReadOnlyList<AssociationRecord> found = await archive.Journal.ReadAsync(query, cancellationToken);
        long? next = found.Count > PageSize ? found[PageSize - 1].Number : null;
        return new Listing([.. found.Take(PageSize).Select(WithoutDetails)], next);
    }

    public async Task<Detail> GetAsync(string id, CancellationToken cancellationToken)
    {
        AssociationRecord? entry = null;
        if (Guid.TryParse(id, out Guid guid))
        {
            entry = await archive.Journal.GetAsync(guid, cancellationToken);
        }

        if (entry is null)
        {
            throw HttpProblem.NotFound("The journal holds no such connection. It may have passed the retention limit.");
        }

        var storedByIt = new InstanceFilter { AssociationId = guid, Limit = 1 };
        StoredInstance? first = await archive.Instances.ReadAsync(storedByIt, cancellationToken).FirstOrDefaultAsync(cancellationToken);
        IEnumerable<string> uids = entry.Contexts.SelectMany(context => context.Proposed.Append(context.AbstractSyntax)).Distinct();
        return new Detail(entry, uids.ToDictionary(uid => uid, UidRegistry.Describe), first?.StudyInstanceUid, first?.PatientKey);
    }

    private static AssociationRecord WithoutDetails(AssociationRecord entry) =>
        entry with { Contexts = [], PeerChain = [], PeerOffer = null, OwnOffer = null };

    /// <param name="Items">One page of entries, the newest first.</param>
    /// <param name="Next">What <c>before</c> takes for the next page; null on the last.</param>
    public sealed record Listing(AssociationRecord[] Items, long? Next);

    /// <param name="Connection">The journal's entry.</param>
    /// <param name="Names">The name of each UID in its contexts.</param>
    /// <param name="Study">The first study that it stored to.</param>
    /// <param name="Patient">The key of that study's patient.</param>
    public sealed record Detail(AssociationRecord Connection, Dictionary<string, string> Names, string? Study, string? Patient);
}
