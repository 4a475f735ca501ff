using System.Globalization;
using MiniPacs.Dicom;
using MiniPacs.IO;

namespace MiniPacs.Dcmtk;

/// <summary>storescp's folder. A file is written under a temporary name, and gets dcmtk's name for it only when it is whole.</summary>
internal sealed class OutputFolder
{
    private const string TemporaryPrefix = ".minipacs-";
    private const string TemporaryExtension = ".part";

    // A younger temporary file may belong to another storescp that is writing to the same folder.
    private static readonly TimeSpan AbandonedAfter = TimeSpan.FromDays(1);

    private readonly Lock naming = new();
    private readonly DcmtkLog log;
    private readonly string namingFlag;
    private readonly string extension;

    public OutputFolder(DcmtkArguments given, DcmtkLog log)
    {
        this.log = log;
        string? named = given.Value("--output-directory");
        Root = string.IsNullOrEmpty(named) ? "." : Path.TrimEndingDirectorySeparator(named);
        namingFlag = given.Choice("--default-filenames");
        extension = given.Value("--filename-extension") ?? "";
        if (!Directory.Exists(Root))
        {
            throw new DcmtkException($"specified output directory does not exist: {Root}");
        }

        if (!given.Has("--ignore"))
        {
            PrepareForWriting();
        }
    }

    public string Root { get; }

    public string NewTemporaryPath() => Path.Combine(Root, $"{TemporaryPrefix}{Guid.NewGuid():N}{TemporaryExtension}");

    /// <summary>Moves a whole, flushed file to its name in the folder, and returns when that name is on the disk.</summary>
    public ReceivedFile Publish(string temporaryPath, string folder, FileMeta meta)
    {
        string classPrefix = ClassPrefixes.InFileName(meta.SopClassUid);
        string name;
        lock (naming)
        {
            name = namingFlag switch
            {
                "--unique-filenames" => $"{classPrefix}.X.{Uid.New()}{extension}",
                "--timenames" => FreeTimeName(folder, $".{classPrefix}{extension}"),
                _ => $"{classPrefix}.{SafeNames.ForUid(meta.SopInstanceUid)}{extension}",
            };
            string path = Path.Combine(folder, name);
            log.Info($"storing DICOM file: {path}");
            if (File.Exists(path))
            {
                log.Warn($"DICOM file already exists, overwriting: {path}");
            }

            File.Move(temporaryPath, path, overwrite: true);
        }

        DiskFlush.Folder(folder);
        return new ReceivedFile(folder, name, classPrefix);
    }

    /// <summary>The time as a name. Further files of the same millisecond are numbered from _0000.</summary>
    private static string FreeTimeName(string folder, string ending)
    {
        string now = DateTime.Now.ToString("yyyyMMddHHmmssfff", CultureInfo.InvariantCulture);
        string name = now + ending;
        for (int number = 0; Path.Exists(Path.Combine(folder, name)); number++)
        {
            name = $"{now}_{number:D4}{ending}";
        }

        return name;
    }

    /// <summary>Proves that the folder takes files, and clears away what a killed run left.</summary>
    private void PrepareForWriting()
    {
        try
        {
            File.Create(NewTemporaryPath(), bufferSize: 1, FileOptions.DeleteOnClose).Dispose();
            foreach (string path in Directory.EnumerateFiles(Root, $"{TemporaryPrefix}*{TemporaryExtension}"))
            {
                if (File.GetLastWriteTimeUtc(path) < DateTime.UtcNow - AbandonedAfter)
                {
                    TemporaryFile.TryDelete(path);
                }
            }
        }
        catch (Exception e) when (FileFailure.Is(e))
        {
            throw new DcmtkException($"specified output directory is not writeable: {Root}", e);
        }
    }
}
