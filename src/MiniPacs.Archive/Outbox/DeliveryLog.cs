using System.Globalization;
using System.Text;
using MiniPacs.IO;

namespace MiniPacs.Archive;

/// <summary>
/// The folder <c>outbox/done</c>, which has the key of each job that was delivered or discarded, one to a line. With it a rebuilt index
/// does not send the whole archive again. It is never flushed, because a line that is lost costs only a second delivery.
/// </summary>
internal sealed class DeliveryLog(ArchiveResources resources)
{
    private const int KeyLength = 16;

    private readonly Lock gate = new();
    private bool failing;

    /// <summary>Every key, without holding a whole file in memory. A torn line is passed over.</summary>
    public static IEnumerable<long> Read(StoreLayout layout)
    {
        foreach (string path in layout.FilesUnder(StoreLayout.OutboxDone))
        {
            using var reader = new StreamReader(new FileStream(layout.Full(path), FileMode.Open, FileAccess.Read, FileShare.ReadWrite));
            while (reader.ReadLine() is { } line)
            {
                if (line.Length == KeyLength && long.TryParse(line, NumberStyles.HexNumber, CultureInfo.InvariantCulture, out long key))
                {
                    yield return key;
                }
            }
        }
    }

    /// <summary>Notes jobs that are over, and removes their own files. The first failure in a row is logged, and none is thrown.</summary>
    public void Append(List<JobRow> jobs)
    {
        jobs.ForEach(job => JobFiles.Delete(resources.Layout, job));
        string lines = string.Concat(jobs.Where(job => job.Kind == JobKind.Instance).Select(job => JobRow.ToHex(job.Key) + "\n"));
        if (lines.Length == 0)
        {
            return;
        }

        lock (gate)
        {
            try
            {
                Write(lines);
                failing = false;
            }
            catch (Exception e) when (FileFailure.Is(e))
            {
                if (!failing)
                {
                    resources.Logger.DeliveriesNotWritten(resources.Layout.Full(StoreLayout.OutboxDone), e.Message);
                }

                failing = true;
            }
        }
    }

    private void Write(string lines)
    {
        string folder = Directory.CreateDirectory(resources.Layout.Full(StoreLayout.OutboxDone)).FullName;
        string path = Path.Combine(folder, resources.RunId + ".txt");
        using var file = new FileStream(path, FileMode.Append, FileAccess.Write, FileShare.ReadWrite, bufferSize: 0);
        file.Write(Encoding.ASCII.GetBytes(lines));
    }
}
