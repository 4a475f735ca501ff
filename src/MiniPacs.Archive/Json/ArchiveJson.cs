using System.Text.Json;

namespace MiniPacs.Archive;

/// <summary>Writes the typed records to a writer, without flushing it.</summary>
public static class ArchiveJson
{
    public static void Write(Utf8JsonWriter json, AssociationRecord association) =>
        JsonSerializer.SerializeToElement(association, ArchiveJsonContext.Default.AssociationRecord).WriteTo(json);

    public static void Write(Utf8JsonWriter json, StoredInstance instance) =>
        JsonSerializer.SerializeToElement(InstanceJson.From(instance), ArchiveJsonContext.Default.InstanceJson).WriteTo(json);

    public static void Write(Utf8JsonWriter json, AsideVersion aside) =>
        JsonSerializer.SerializeToElement(AsideVersionJson.From(aside), ArchiveJsonContext.Default.AsideVersionJson).WriteTo(json);
}
