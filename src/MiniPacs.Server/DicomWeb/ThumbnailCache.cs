using Microsoft.Extensions.Caching.Memory;
using MiniPacs.Archive;
using MiniPacs.Imaging;

namespace MiniPacs.Server;

/// <summary>Thumbnails that have been drawn, in memory. They are known by their file's checksum, so none can be out of date.</summary>
internal sealed class ThumbnailCache : IDisposable
{
    private const int MaxBytes = 32 << 20;
    private const int MaxPictureBytes = 1 << 20;

    /// <summary>About what an entry takes besides its picture.</summary>
    private const int EntryBytes = 512;

    private readonly MemoryCache pictures = new(new MemoryCacheOptions { SizeLimit = MaxBytes });

    public async Task<byte[]> GetAsync(StoredInstance instance, RenderQuery query, int frame, string mediaType, Func<Task<byte[]>> draw)
    {
        var key = new Key(instance.Checksum, instance.TransferSyntaxUid, query, frame, mediaType);
        switch (pictures.Get(key))
        {
            case byte[] known:
                return known;
            case Refusal refusal:
                throw new ImagingException(refusal.Fault, refusal.Message);
        }

        try
        {
            byte[] picture = await draw();
            if (picture.Length <= MaxPictureBytes)
            {
                pictures.Set(key, picture, new MemoryCacheEntryOptions { Size = picture.Length + EntryBytes });
            }

            return picture;
        }
        catch (ImagingException e)
        {
            // The refusal is kept too, or a video would be read from end to end each time that a list shows its study.
            pictures.Set(key, new Refusal(e.Fault, e.Message), new MemoryCacheEntryOptions { Size = EntryBytes });
            throw;
        }
    }

    public void Dispose() => pictures.Dispose();

    private sealed record Refusal(ImagingFault Fault, string Message);

    private sealed record Key(string Checksum, string Syntax, RenderQuery Query, int Frame, string MediaType);
}
