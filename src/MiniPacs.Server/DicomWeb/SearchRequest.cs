using MiniPacs.Archive;
using MiniPacs.Dicom;
using MiniPacs.Pacs;

namespace MiniPacs.Server;

/// <summary>QIDO-RS (PS3.18 10.6).</summary>
internal static class SearchRequest
{
    private const int MaxNamedKeys = 20;

    private static readonly SortKey[] NewestStudyFirst = [new(Tags.StudyDate, Descending: true), new(Tags.StudyTime, Descending: true)];
    private static readonly Tag[] PersonNames = [Tags.PatientName, Tags.ReferringPhysicianName];

    public static async Task AnswerAsync(DicomWebRequest request, QueryLevel level)
    {
        var list = new DataSetListWriter(request);
        ArchiveQuery query = SearchParameters.Read(request, level);
        if (await request.Context.Pacs.Queries.NamesSharedUidAsync(query, request.Aborted))
        {
            // With these two attributes the client can tell whose each match is.
            request.ReportSharedUid();
            SearchParameters.AddReturnKey(query.Keys, Tags.PatientName);
            SearchParameters.AddReturnKey(query.Keys, Tags.PatientID);
        }

        Matches matches = FindInOrder(request, query);
        if (matches.UnmatchedKeys.Count > 0)
        {
            IEnumerable<string> names = matches.UnmatchedKeys.Take(MaxNamedKeys).Select(tag => tag.Keyword ?? tag.ToHex());
            request.Warn($"These attributes are not supported at this level and were not matched: {string.Join(", ", names)}.");
        }

        long total = await matches.CountAsync(request.Aborted);
        long remaining = total - query.Offset - query.Limit!.Value;
        if (remaining > 0)
        {
            request.Warn($"There are {remaining} additional results that can be requested");
        }

        await foreach (QueryMatch match in matches.WithCancellation(request.Aborted))
        {
            DataSet found = match.Attributes;
            RemoveEmptyValues(found);
            string url = request.UrlOf(
                found.GetString(Tags.StudyInstanceUID)!, found.GetString(Tags.SeriesInstanceUID), found.GetString(Tags.SOPInstanceUID));
            found.Set(Tags.RetrieveURL, url);
            await list.AddAsync(found);
        }

        await list.CompleteAsync();
    }

    private static Matches FindInOrder(DicomWebRequest request, ArchiveQuery query)
    {
        QueryService queries = request.Context.Pacs.Queries;
        if (!request.Query.ContainsKey("orderby"))
        {
            // OHIF sorts only the first matches that it gets, so those have to be the newest.
            bool isViewerList = request.IsForViewer && query.Level == QueryLevel.Study;
            return queries.Find(isViewerList ? query with { OrderBy = NewestStudyFirst, NewestFirst = true } : query);
        }

        Matches unsorted = queries.Find(query);
        try
        {
            if (SearchParameters.ParseOrder(request.Query["orderby"].ToString()) is { } order)
            {
                return queries.Find(query with { OrderBy = order });
            }
        }
        catch (QueryException)
        {
            // The same keys were accepted without an order, so it is the order that the index cannot follow.
        }

        request.Warn("The orderby parameter names what cannot be sorted at this level. Results are in the order of their arrival.");
        return unsorted;
    }

    /// <summary>OHIF's whole list stops at one study whose Modalities in Study, or a name's first value, is empty.</summary>
    private static void RemoveEmptyValues(DataSet found)
    {
        if (found[Tags.ModalitiesInStudy] is { IsEmpty: true })
        {
            found.Remove(Tags.ModalitiesInStudy);
        }

        foreach (Tag tag in PersonNames)
        {
            string[] names = found.GetStrings(tag);
            if (names.FirstOrDefault() == "")
            {
                found.Set(tag, names.Where(name => name.Length > 0));
            }
        }
    }
}
