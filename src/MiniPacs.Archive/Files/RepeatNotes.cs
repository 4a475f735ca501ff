using System.Globalization;
using System.Security.Cryptography;
using System.Text;
using MiniPacs.IO;

namespace MiniPacs.Archive;

/// <summary>
/// When each study last had an instance arrive that did not become current, such as a duplicate. That changes neither a stored file nor
/// the index, but its sender was told that it is stored. A study's note is a small file that holds a time.
/// </summary>
internal sealed class RepeatNotes(StoreLayout layout, ArchiveOptions options)
{
    /// <summary>A note holds a time this far ahead, so that a study which is sent again costs one write and not one an instance.</summary>
    private static readonly TimeSpan Margin = TimeSpan.FromHours(1);

    /// <summary>Notes that something of the study has arrived at this moment.</summary>
    public void Add(string studyInstanceUid)
    {
        DateTimeOffset now = options.Clock.GetUtcNow();
        if (!HasSince(studyInstanceUid, now))
        {
            byte[] text = Encoding.ASCII.GetBytes((now + Margin).ToString("O", CultureInfo.InvariantCulture));
            AtomicFile.Write(PathOf(studyInstanceUid), text, new AtomicWriteOptions { Overwrite = true, Durable = options.Fsync });
        }
    }

    public bool HasSince(string studyInstanceUid, DateTimeOffset since) => TimeIn(PathOf(studyInstanceUid)) >= since;

    public void RemoveBefore(DateTimeOffset time)
    {
        foreach (string path in layout.FilesUnder(StoreLayout.Repeats).Select(layout.Full).Where(path => TimeIn(path) < time))
        {
            File.Delete(path);
        }
    }

    /// <summary>Null if there is no such note, or if it is damaged.</summary>
    private static DateTimeOffset? TimeIn(string path)
    {
        try
        {
            string text = File.Exists(path) ? File.ReadAllText(path) : "";
            return DateTimeOffset.TryParse(text, CultureInfo.InvariantCulture, out DateTimeOffset time) ? time : null;
        }
        catch (FileNotFoundException)
        {
            return null;
        }
    }

    // The UID is a peer's text, so only its hash goes into the path.
    private string PathOf(string studyInstanceUid) =>
        layout.Full($"{StoreLayout.Repeats}/{Convert.ToHexStringLower(SHA256.HashData(Encoding.UTF8.GetBytes(studyInstanceUid)))}");
}
