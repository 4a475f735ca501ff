using System.Text.Json;
using System.Text.Json.Serialization;

namespace MiniPacs.Archive;

/// <summary><c>archive.json</c>: the format of the folder, and which index is its current one.</summary>
/// <param name="ArchiveId">It never changes, and keeps two archives from using one database.</param>
/// <param name="IndexKind"><c>sqlite</c> or <c>postgresql</c>.</param>
/// <param name="IndexId">New with each rebuild. It keeps an index that has been left behind from being used again.</param>
/// <remarks>
/// It is replaced in two steps, <see cref="Prepare"/> and <see cref="Publish"/>, because a rebuild replaces the index between them.
/// </remarks>
internal sealed record Manifest(string ArchiveId, string IndexKind, string IndexId)
{
    private const int Format = 1;

    public static string NewId() => Guid.NewGuid().ToString("N");

    /// <summary>Null if the folder has none, or if it cannot be read and <paramref name="tolerateDamage"/> is set.</summary>
    public static Manifest? Read(StoreLayout layout, bool tolerateDamage = false) =>
        Read(layout, layout.Full(StoreLayout.ManifestName), tolerateDamage);

    /// <summary>The manifest that <see cref="Prepare"/> has written and that is not in force yet, if there is one.</summary>
    public static Manifest? ReadPrepared(StoreLayout layout) => Read(layout, PreparedPath(layout), tolerateDamage: true);

    /// <summary>Puts the prepared manifest in force. That takes no room on the disk.</summary>
    public static void Publish(StoreLayout layout, Disk? flushWith)
    {
        File.Move(PreparedPath(layout), layout.Full(StoreLayout.ManifestName), overwrite: true);
        flushWith?.FlushFolder(layout.Root);
    }

    public void Prepare(StoreLayout layout, Disk? flushWith)
    {
        var content = new ManifestJson(Format, ArchiveId, IndexKind, IndexId);
        using var file = new FileStream(PreparedPath(layout), FileMode.Create, FileAccess.Write, FileShare.None, bufferSize: 0);
        JsonSerializer.Serialize(file, content, ManifestJsonContext.Default.ManifestJson);
        file.WriteByte((byte)'\n');
        flushWith?.FlushFile(file.SafeFileHandle, PreparedPath(layout));
    }

    private static string PreparedPath(StoreLayout layout) => layout.Full(StoreLayout.ManifestName + StoreLayout.Partial);

    // It is read field by field, so that a later format is told from damage whatever has become of the other fields.
    private static Manifest? Read(StoreLayout layout, string path, bool tolerateDamage)
    {
        try
        {
            using JsonDocument json = JsonDocument.Parse(File.ReadAllText(path));
            JsonElement root = json.RootElement;
            int format = root.GetProperty("format").GetInt32();
            if (format > Format)
            {
                throw new ArchiveException(
                    $"The archive in '{layout.Root}' has format {format}, and this MiniPacs reads format {Format}. Upgrade MiniPacs.");
            }

            return new Manifest(RequiredString(root, "archiveId"), RequiredString(root, "index"), RequiredString(root, "indexId"));
        }
        catch (Exception e) when (e is FileNotFoundException or DirectoryNotFoundException)
        {
            return null;
        }
        catch (Exception e) when (e is JsonException or KeyNotFoundException or InvalidOperationException or FormatException)
        {
            if (tolerateDamage)
            {
                return null;
            }

            throw new ArchiveException($"'{path}' is damaged. Restore it, or write a new one with: {Remedy.Reindex(layout)}", e);
        }
    }

    private static string RequiredString(JsonElement root, string name)
    {
        string? value = root.GetProperty(name).GetString();
        if (value is null)
        {
            throw new FormatException($"'{name}' is null.");
        }

        return value;
    }
}

internal sealed record ManifestJson(int Format, string ArchiveId, string Index, string IndexId);

[JsonSourceGenerationOptions(PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase, WriteIndented = true)]
[JsonSerializable(typeof(ManifestJson))]
internal sealed partial class ManifestJsonContext : JsonSerializerContext;
