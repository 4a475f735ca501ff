using MiniPacs.Pacs;

namespace MiniPacs.Server;

/// <summary>The ways in which one server's requests read what is stored.</summary>
internal sealed class StoredData : IDisposable
{
    public StoredData(ServerContext context)
    {
        Files = new StoredFiles(context.Archive);
        Contents = new ContentCache(Files, context.Time);
        Metadata = new CheckedMetadata(Files);
    }

    /// <summary>For whole instances.</summary>
    public StoredFiles Files { get; }

    /// <summary>For attributes without their bulk data.</summary>
    public CheckedMetadata Metadata { get; }

    /// <summary>For frames, pictures and bulk data.</summary>
    public ContentCache Contents { get; }

    public ThumbnailCache Thumbnails { get; } = new();

    public void Dispose()
    {
        Contents.Dispose();
        Metadata.Dispose();
        Thumbnails.Dispose();
    }
}
