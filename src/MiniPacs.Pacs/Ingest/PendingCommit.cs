using MiniPacs.Archive;

namespace MiniPacs.Pacs;

/// <summary>An object that has been read or refused. The caller may read the next one while this one is flushed.</summary>
/// <param name="Result">Completes once the object is on disk and queries find it, or with its refusal.</param>
/// <param name="Bytes">The length of its data set, or 0 if it was not admitted.</param>
public readonly record struct PendingCommit(Task<IngestResult> Result, long Bytes);
