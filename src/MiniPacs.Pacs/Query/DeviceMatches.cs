using MiniPacs.Archive;
using MiniPacs.Dicom;

namespace MiniPacs.Pacs;

/// <summary>The answer to a device's query.</summary>
/// <param name="Matches">They are read from the index as they are enumerated.</param>
/// <param name="SharedParentKey">The key that names the study or series asked about, if more than one patient has its value.</param>
public sealed record DeviceMatches(Matches Matches, Tag? SharedParentKey);
