using System.Buffers;
using System.IO.Hashing;
using System.Text.Json;
using Microsoft.Extensions.Caching.Memory;
using MiniPacs.Archive;
using MiniPacs.Dicom;
using MiniPacs.Pacs;

namespace MiniPacs.Server;

/// <summary>
/// Opens files for their attributes. A file has one checksum, which takes in its pixels, so only the first request checks all of it.
/// A later one reads the attributes alone, and compares them with a hash of those that the checked file had.
/// </summary>
internal sealed class CheckedMetadata(StoredFiles files) : IDisposable
{
    private const int MaxInstances = 100_000;
    private const int MaxInlineBytes = 1024;

    private readonly MemoryCache hashes = new(new MemoryCacheOptions { SizeLimit = MaxInstances });

    /// <summary>Whether metadata has a link in the place of this binary value. Only the other values are vouched for.</summary>
    public static bool IsBulk(Element element)
    {
        bool isPixels = element.Tag == Tags.PixelData || element.Tag == Tags.FloatPixelData || element.Tag == Tags.DoubleFloatPixelData;
        return isPixels || element.IsEncapsulated || element.Length > MaxInlineBytes;
    }

    public async Task<DicomContent> OpenAsync(StoredInstance instance, CancellationToken cancellationToken)
    {
        var version = FileVersion.Of(instance);
        DicomContent? unchanged = hashes.Get(version) is UInt128 knownHash ? OpenIfUnchanged(instance, knownHash) : null;
        if (unchanged is not null)
        {
            return unchanged;
        }

        (DicomContent content, UInt128 checkedHash) = OpenAndHash(await files.OpenAsync(instance, cancellationToken));
        hashes.Set(version, checkedHash, new MemoryCacheEntryOptions { Size = 1 });
        return content;
    }

    public void Dispose() => hashes.Dispose();

    private static (DicomContent Content, UInt128 Hash) OpenAndHash(DicomFile file)
    {
        DicomContent content = file.OpenContent();
        try
        {
            var text = new ArrayBufferWriter<byte>();
            using (var json = new Utf8JsonWriter(text))
            {
                DicomJson.Write(json, content.DataSet, (path, element) => IsBulk(element) ? path : null);
            }

            return (content, XxHash128.HashToUInt128(text.WrittenSpan));
        }
        catch
        {
            content.Dispose();
            throw;
        }
    }

    private DicomContent? OpenIfUnchanged(StoredInstance instance, UInt128 expected)
    {
        try
        {
            (DicomContent content, UInt128 hash) = OpenAndHash(files.OpenUnchecked(instance));
            if (hash == expected)
            {
                return content;
            }

            content.Dispose();
            return null;
        }
        catch (Exception e) when (e is DicomFormatException or IOException or UnauthorizedAccessException)
        {
            // The check of the whole file, which comes next, names the fault.
            return null;
        }
    }
}
