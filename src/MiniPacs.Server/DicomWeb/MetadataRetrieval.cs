using MiniPacs.Archive;
using MiniPacs.Dicom;

namespace MiniPacs.Server;

/// <summary>WADO-RS <c>/metadata</c>: every attribute, with pixels and long binary values as links.</summary>
internal static class MetadataRetrieval
{
    public static async Task AnswerAsync(Exchange exchange)
    {
        exchange.Supports("charset");
        var list = new DataSetList(exchange);
        foreach (StoredInstance instance in await exchange.ResolveAsync())
        {
            using DicomContent content = await exchange.Stored.Metadata.OpenAsync(instance, exchange.Aborted);

            // The archive derives a UID for an object that lacks one, and a viewer looks for the UID by which it asked.
            content.DataSet.Set(Tags.StudyInstanceUID, instance.StudyInstanceUid).Set(Tags.SeriesInstanceUID, instance.SeriesInstanceUid);
            string url = exchange.UrlOf(instance);
            await list.AddAsync(content.DataSet, (path, element) => CheckedMetadata.IsBulk(element) ? $"{url}/bulkdata/{path}" : null);
        }

        await list.CompleteAsync();
    }
}
