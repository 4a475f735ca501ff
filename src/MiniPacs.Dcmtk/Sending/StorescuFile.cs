using MiniPacs.Client;
using MiniPacs.Dicom;

namespace MiniPacs.Dcmtk;

/// <summary>A file for storescu: what it holds, or else why it cannot be sent.</summary>
internal sealed record StorescuFile(string Path, OutgoingObject? Source, string? Problem)
{
    /// <param name="path">A file that exists.</param>
    /// <param name="formatFlag">The flag that says whether files have a meta header.</param>
    public static StorescuFile Open(string path, string formatFlag)
    {
        try
        {
            if (!FileTree.HasContent(path))
            {
                return Unsendable(path, $"Bad DICOM file: {path}: it is empty, or not a regular file");
            }

            DicomFile file = DicomFile.Open(path);
            string? problem = FindProblem(path, file, formatFlag);
            return problem is null ? new(path, OutgoingObject.FromFile(file), Problem: null) : Unsendable(path, problem);
        }
        catch (Exception e) when (e is DicomFormatException or IOException or UnauthorizedAccessException)
        {
            return Unsendable(path, $"Bad DICOM file: {path}: {e.Message}");
        }
    }

    /// <exception cref="DcmtkException">The file cannot be sent.</exception>
    public OutgoingObject RequireSource() => Source ?? throw new DcmtkException(Problem!);

    private static StorescuFile Unsendable(string path, string problem) => new(path, Source: null, problem);

    private static string? FindProblem(string path, DicomFile file, string formatFlag)
    {
        bool hasMetaHeader = file.Meta.Count > 0;
        if (formatFlag == "--read-file-only" && !hasMetaHeader)
        {
            return $"Bad DICOM file: {path}: File meta information header missing";
        }

        if (formatFlag == "--read-dataset" && hasMetaHeader)
        {
            return $"Bad DICOM file: {path}: it has a meta header, which -f rules out";
        }

        return file.SopClassUid is null || file.SopInstanceUid is null ? $"No SOP Class or Instance UID in file: {path}" : null;
    }
}
