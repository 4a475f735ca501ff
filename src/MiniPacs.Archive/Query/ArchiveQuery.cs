using MiniPacs.Dicom;

namespace MiniPacs.Archive;

/// <summary>A C-FIND identifier or a QIDO-RS search. Keys of higher levels may be left out, or matched in any way.</summary>
/// <param name="Level">What each match is.</param>
/// <param name="Keys">Each is returned, and each that has a value is matched (PS3.4 C.2.2.2).</param>
public sealed record ArchiveQuery(QueryLevel Level, DataSet Keys)
{
    public int Offset { get; init; }

    public int? Limit { get; init; }

    /// <summary>The first key counts most.</summary>
    public IReadOnlyList<SortKey> OrderBy { get; init; } = [];

    /// <summary>Matches that <see cref="OrderBy"/> leaves tied come in the order of their first arrival. This reverses it.</summary>
    public bool NewestFirst { get; init; }

    /// <summary>Words that must each occur, in any letter case, in the patient's name or ID, accession number or description.</summary>
    public string? Text { get; init; }

    /// <summary>Only what belongs to the patient with this <see cref="QueryMatch.PatientKey"/>.</summary>
    public string? PatientKey { get; init; }

    /// <summary>Fills in <see cref="QueryMatch.CallingAe"/>.</summary>
    public bool IncludeSender { get; init; }

    /// <summary>
    /// Also returns what QIDO-RS returns unasked: for this level, and each above it whose UID is not given (PS3.18 10.6.3.3).
    /// </summary>
    public bool IncludeDefaults { get; init; }

    /// <summary>Also returns every attribute that the index has a value for, at this level and above.</summary>
    public bool IncludeAll { get; init; }

    /// <summary>Reads a date range and its time range as one period, from the first date's time to the last date's.</summary>
    public bool CombinedDateTime { get; init; }

    /// <summary>Lets a key of two quotation marks match an empty value (PS3.4 C.2.2.2.7).</summary>
    public bool EmptyValueMatching { get; init; }

    /// <summary>Asks for studies with all of the Modalities in Study that are listed, and not just one (PS3.4 C.2.2.2.8).</summary>
    public bool MultipleValueMatching { get; init; }
}

/// <summary>An attribute to sort by. Names and text sort in any letter case, numbers by value, and empty values come last.</summary>
/// <param name="Tag">One that the index has at the query's level, or Sending Application Entity Title for the sender.</param>
/// <param name="Descending">Whether the greatest comes first.</param>
public sealed record SortKey(Tag Tag, bool Descending = false);

/// <summary>One patient, study, series or instance that a query has found.</summary>
/// <param name="Attributes">The keys, with this match's values.</param>
/// <param name="ReceivedAt">When its first instance arrived.</param>
public sealed record QueryMatch(DataSet Attributes, DateTimeOffset ReceivedAt)
{
    /// <summary>Tells apart the studies of two patients who share a Study Instance UID.</summary>
    public string PatientKey { get; init; } = "";

    /// <summary>Who sent its first instance, if <see cref="ArchiveQuery.IncludeSender"/> asked and a title is known.</summary>
    public string? CallingAe { get; init; }
}
