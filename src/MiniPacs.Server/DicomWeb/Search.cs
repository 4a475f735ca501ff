using MiniPacs.Archive;
using MiniPacs.Dicom;

namespace MiniPacs.Server;

/// <summary>QIDO-RS (PS3.18 10.6).</summary>
internal static class Search
{
    public const int MaxResults = 10_000;

    private const int MaxNamedKeys = 20;

    private static readonly SortKey[] NewestStudyFirst = [new(Tags.StudyDate, Descending: true), new(Tags.StudyTime, Descending: true)];

    public static async Task AnswerAsync(Exchange exchange, QueryLevel level)
    {
        var list = new DataSetList(exchange);
        ArchiveQuery query = SearchQuery.Read(exchange, level);
        if (await NamesSharedUidAsync(exchange, query))
        {
            exchange.ReportSharedUid();
            foreach (Tag tag in new[] { Tags.PatientName, Tags.PatientID }.Where(tag => !query.Keys.Contains(tag)))
            {
                query.Keys.SetEmpty(tag);
            }
        }

        Matches matches = FindInOrder(exchange, query);
        if (matches.UnmatchedKeys.Count > 0)
        {
            IEnumerable<string> names = matches.UnmatchedKeys.Take(MaxNamedKeys).Select(tag => tag.Keyword ?? tag.ToHex());
            exchange.Warn($"These attributes are not supported at this level and were not matched: {string.Join(", ", names)}.");
        }

        long more = await matches.CountAsync(exchange.Aborted) - query.Offset - query.Limit!.Value;
        if (more > 0)
        {
            exchange.Warn($"There are {more} additional results that can be requested");
        }

        await foreach (QueryMatch match in matches.WithCancellation(exchange.Aborted))
        {
            DataSet found = match.Attributes;
            RemoveEmptyValues(found);
            string url = exchange.UrlOf(
                found.GetString(Tags.StudyInstanceUID)!, found.GetString(Tags.SeriesInstanceUID), found.GetString(Tags.SOPInstanceUID));
            await list.AddAsync(found.Set(Tags.RetrieveURL, url));
        }

        await list.CompleteAsync();
    }

    private static Matches FindInOrder(Exchange exchange, ArchiveQuery query)
    {
        Matcher matcher = exchange.Context.Archive.Matcher;
        if (!exchange.Query.ContainsKey("orderby"))
        {
            // OHIF sorts only the first matches that it gets, so those have to be the newest.
            bool isViewerList = exchange.IsForViewer && query.Level == QueryLevel.Study;
            return matcher.Find(isViewerList ? query with { OrderBy = NewestStudyFirst, NewestFirst = true } : query);
        }

        Matches unsorted = matcher.Find(query);
        try
        {
            if (SearchQuery.OrderOf(exchange.Query["orderby"].ToString()) is { } order)
            {
                return matcher.Find(query with { OrderBy = order });
            }
        }
        catch (QueryException)
        {
            // The keys were good a moment ago, so it is the order that the index cannot follow.
        }

        exchange.Warn("The orderby parameter names what cannot be sorted at this level. Results are in the order of their arrival.");
        return unsorted;
    }

    /// <summary>Whether the search asks by a UID that several patients have, and does not choose one of them.</summary>
    private static async Task<bool> NamesSharedUidAsync(Exchange exchange, ArchiveQuery query)
    {
        Tag[] identifying = [Tags.PatientID, Tags.IssuerOfPatientID, Tags.StudyInstanceUID, Tags.SeriesInstanceUID, Tags.SOPInstanceUID];
        DataSet exact = identifying.Select(tag => query.Keys[tag]).OfType<Element>()
            .Where(key => !key.IsEmpty && !key.GetString().AsSpan().ContainsAny('*', '?'))
            .Aggregate(new DataSet(), (all, key) => all.Set(key));
        if (query.PatientKey is not null || !(exact.Contains(Tags.StudyInstanceUID) || exact.Contains(Tags.SeriesInstanceUID)))
        {
            return false;
        }

        return await exchange.Context.Archive.Matcher.FindSharedKeyAsync(query.Level, exact, exchange.Aborted) is not null;
    }

    /// <summary>OHIF's whole list stops at one study whose Modalities in Study, or a name's first value, is empty.</summary>
    private static void RemoveEmptyValues(DataSet found)
    {
        if (found[Tags.ModalitiesInStudy] is { IsEmpty: true })
        {
            found.Remove(Tags.ModalitiesInStudy);
        }

        foreach (Tag name in (ReadOnlySpan<Tag>)[Tags.PatientName, Tags.ReferringPhysicianName])
        {
            if (found.GetStrings(name) is ["", ..] values)
            {
                found.Set(name, values.Where(value => value.Length > 0));
            }
        }
    }
}
