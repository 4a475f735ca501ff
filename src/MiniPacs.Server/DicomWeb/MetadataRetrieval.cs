using MiniPacs.Archive;
using MiniPacs.Dicom;

namespace MiniPacs.Server;

/// <summary>WADO-RS <c>/metadata</c>: every attribute, with pixels and long binary values as links.</summary>
internal static class MetadataRetrieval
{
    public static async Task AnswerAsync(DicomWebRequest request)
    {
        request.WarnOfParametersOtherThan("charset");
        var list = new DataSetListWriter(request);
        foreach (StoredInstance instance in await request.ResolveAsync())
        {
            using DicomContent content = await request.Stored.Metadata.OpenAsync(instance, request.Aborted);

            // The archive derives a UID for an object that lacks one, and a viewer looks for the UID by which it asked.
            content.DataSet.Set(Tags.StudyInstanceUID, instance.StudyInstanceUid).Set(Tags.SeriesInstanceUID, instance.SeriesInstanceUid);
            string url = request.UrlOf(instance);
            await list.AddAsync(content.DataSet, (path, element) => CheckedMetadata.IsBulk(element) ? $"{url}/bulkdata/{path}" : null);
        }

        await list.CompleteAsync();
    }
}
