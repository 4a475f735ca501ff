using MiniPacs.Archive;
using MiniPacs.Dicom;

namespace MiniPacs.Testing;

/// <summary>An object that a <see cref="TestPacs"/> stored. Read its file and attributes before the server is disposed of.</summary>
public sealed class ReceivedInstance
{
    private readonly StoredInstance stored;

    internal ReceivedInstance(StoredInstance stored, IngestResult result, PacsConnection connection)
    {
        this.stored = stored;
        Connection = connection;
        Warnings = result.Warnings;
        IsRepeat = result.Outcome != IngestOutcome.Stored;
    }

    /// <summary>The SOP Instance UID.</summary>
    public string SopInstanceUid => stored.SopInstanceUid;

    /// <summary>The SOP Class UID.</summary>
    public string SopClassUid => stored.SopClassUid;

    /// <summary>The syntax in which it was sent and is stored.</summary>
    public string TransferSyntaxUid => stored.TransferSyntaxUid;

    /// <summary>Whether an object with this SOP Instance UID had arrived before, as after a retry.</summary>
    public bool IsRepeat { get; }

    /// <summary>The mistakes in this object that were tolerated.</summary>
    public IReadOnlyList<string> Warnings { get; }

    /// <summary>The connection that brought it.</summary>
    public PacsConnection Connection { get; }

    /// <summary>A Part 10 file with the data set exactly as it was received.</summary>
    public string FilePath
    {
        get
        {
            // The file moves if another with its UID arrives, and opening it follows that.
            using FileStream file = stored.OpenRead();
            return file.Name;
        }
    }

    /// <summary>The whole data set, pixels included. It is read into memory on first use.</summary>
    public DicomAttributes Attributes => field ??= new DicomAttributes(DicomFile.Open(FilePath).ReadDataSet());

    /// <summary>The SOP Instance UID.</summary>
    public override string ToString() => SopInstanceUid;
}
