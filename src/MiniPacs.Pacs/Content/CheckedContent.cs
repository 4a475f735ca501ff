using MiniPacs.Archive;
using MiniPacs.Dicom;
using MiniPacs.Imaging;

namespace MiniPacs.Pacs;

/// <summary>An open file that has matched its checksum, for reading its frames and other binary values. Requests may share it.</summary>
public sealed class CheckedContent : IDisposable
{
    /// <summary>A file of one frame and up to this size is simply checked anew for each request.</summary>
    private const long SmallFileBytes = 8 << 20;

    private readonly DicomContent content;
    private readonly GuardedValues? guard;

    private CheckedContent(DicomContent content, TransferSyntax syntax, GuardedValues? guard)
    {
        this.content = content;
        this.guard = guard;
        Syntax = syntax;
    }

    /// <summary>It must not be changed. Its long texts can be read only as bytes, because they have lost their character set.</summary>
    public DataSet DataSet => content.DataSet;

    public TransferSyntax Syntax { get; }

    /// <exception cref="ImagingException">The object has no pixels, or describes them wrongly.</exception>
    public DicomImage Image => field ??= new DicomImage(content.DataSet, Syntax);

    /// <summary>Whether a later request may use it, because each read is compared with what the check saw.</summary>
    internal bool IsReusable => guard is { HasChanged: false };

    internal int ElementCount => guard?.ElementCount ?? 0;

    public void Dispose() => content.Dispose();

    internal static async Task<CheckedContent> OpenAsync(StoredFiles files, StoredInstance instance, CancellationToken cancellationToken)
    {
        DicomContent? content = null;
        try
        {
            DicomFile file = files.OpenUnchecked(instance);
            content = file.OpenContent();
            DataSet dataSet = content.DataSet;
            GuardedValues? guard = null;
            bool isReadInParts = dataSet.GetInt(Tags.NumberOfFrames) > 1 || file.Length > SmallFileBytes;
            if (isReadInParts)
            {
                guard = await DecoderPool.RunAsync(() => new GuardedValues(dataSet, cancellationToken), cancellationToken);
            }

            // The check comes last, so that it vouches for all that was read above.
            await files.CheckAsync(instance, cancellationToken);
            return new CheckedContent(content, file.TransferSyntax, guard);
        }
        catch (Exception e)
        {
            content?.Dispose();
            if (e is DicomFormatException or IOException)
            {
                // If the file is missing or damaged, the check throws the error that says so.
                await files.CheckAsync(instance, cancellationToken);
            }

            throw;
        }
    }
}
