using Microsoft.EntityFrameworkCore;

namespace MiniPacs.Testing;

/// <summary>
/// What a <see cref="TestPacs"/> holds, for LINQ queries that EF Core turns into SQL. Nothing can be changed through it. Each query
/// sees all that the server has acknowledged so far, and may run while it stores. Use one object from one thread at a time.
/// </summary>
/// <remarks>
/// The rows are flat: a series and an instance repeat the UIDs above them, by which queries can filter, group and join. They come in
/// no particular order. Text is compared as SQLite does it, so equality is exact, and DICOM's wildcards mean nothing.
/// </remarks>
public sealed class PacsIndex : IDisposable
{
    private readonly PacsIndexContext context;

    internal PacsIndex(PacsIndexContext context) => this.context = context;

    /// <summary>The studies. Two patients who share a Study Instance UID by mistake have one each.</summary>
    public IQueryable<IndexedStudy> Studies => Rows<IndexedStudy>();

    /// <summary>The series.</summary>
    public IQueryable<IndexedSeries> Series => Rows<IndexedSeries>();

    /// <summary>The current instances. Unlike in <see cref="TestPacs.Instances"/>, one that was sent twice is here once.</summary>
    public IQueryable<IndexedInstance> Instances => Rows<IndexedInstance>();

    /// <summary>The journal's connections, those with a failed handshake included. One that closed without a word is not there.</summary>
    public IQueryable<IndexedAssociation> Associations => Rows<IndexedAssociation>();

    /// <summary>Ends the queries. Rows that have been read stay usable.</summary>
    public void Dispose() => context.Dispose();

    // This gives a plain query, and not the set itself, through which rows could be added.
    private IQueryable<T> Rows<T>()
        where T : class => context.Set<T>().AsNoTracking();
}
