using System.Globalization;
using MiniPacs.Dicom;
using MiniPacs.IO;

namespace MiniPacs.Dcmtk;

/// <summary>storescp's sorting: a new subfolder whenever an object's study differs from that of the one before.</summary>
/// <param name="sortFlag">The flag that says how the folders are named, or null for no sorting.</param>
/// <param name="prefix">What their names begin with.</param>
internal sealed class StudyFolders(string? sortFlag, string prefix)
{
    // All instances share the lock, so that two associations under --fork cannot pick the same free name.
    private static readonly Lock Gate = new();

    private OpenStudy? current;

    public bool IsSorting => sortFlag is not null;

    public static StudyFolders From(DcmtkArguments given)
    {
        string? flag = given.Chosen("--sort-on-study-uid");
        string[]? values = flag is null ? null : given.Values(flag);
        string prefix = values is [{ Length: > 0 } text] ? text + "_" : "";
        return new StudyFolders(flag, prefix);
    }

    /// <summary>The same sorting without an open study, as each of dcmtk's forked processes has.</summary>
    public StudyFolders Fork() => new(sortFlag, prefix);

    /// <summary>The folder for an object, which is made if it is missing.</summary>
    public string FolderFor(DataSet attributes, string root, DcmtkLog log)
    {
        if (!IsSorting)
        {
            return root;
        }

        string studyUid = attributes.GetString(Tags.StudyInstanceUID)!;
        lock (Gate)
        {
            string folder = current?.Uid == studyUid ? current.Folder : NameFolder(root, studyUid, attributes);
            if (!Directory.Exists(folder))
            {
                Directory.CreateDirectory(folder);
                DiskFlush.Folder(Path.GetDirectoryName(folder)!);
                log.Info($"created new subdirectory for study: {folder}");
            }

            current = new OpenStudy(studyUid, folder);
            return folder;
        }
    }

    /// <summary>Notes that the study in this folder has ended, so that a later object of it starts another folder.</summary>
    public void EndStudy(string folder)
    {
        lock (Gate)
        {
            if (current?.Folder == folder)
            {
                current = null;
            }
        }
    }

    /// <summary>A free name that ends in the time. If two studies begin within one millisecond, the second gets the next.</summary>
    private static string TimestampedFolder(string root, string start)
    {
        DateTime time = DateTime.Now;
        while (true)
        {
            string folder = Path.Combine(root, start + time.ToString("yyyyMMdd_HHmmssfff", CultureInfo.InvariantCulture));
            if (!Path.Exists(folder))
            {
                return folder;
            }

            time = time.AddMilliseconds(1);
        }
    }

    private string NameFolder(string root, string studyUid, DataSet attributes) => sortFlag switch
    {
        "--sort-on-study-uid" => Path.Combine(root, prefix + SafeNames.ForUid(studyUid)),
        "--sort-on-patientname" => TimestampedFolder(root, SafeNames.ForPatient(attributes.GetString(Tags.PatientName)) + "_"),
        _ => TimestampedFolder(root, prefix),
    };

    private sealed record OpenStudy(string Uid, string Folder);
}
