using MiniPacs.Archive;
using MiniPacs.Dicom;

namespace MiniPacs.Server;

/// <summary>What became of one part of a STOW-RS request.</summary>
/// <param name="Head">The start of the file; null for a part that is not DICOM.</param>
/// <param name="Result">Whether it was stored, and if not, why.</param>
/// <param name="Bytes">The length of its data set.</param>
internal sealed record StoredPart(FileHead? Head, IngestResult Result, long Bytes);
