using MiniPacs.Dicom;

namespace MiniPacs.Archive.Tests;

public enum Database
{
    Sqlite,
    Postgres,
}

/// <summary>One PostgreSQL for the whole run, started when the first test asks for it.</summary>
[SetUpFixture]
public sealed class SharedPostgres
{
    private static readonly Lazy<Task<PostgresCluster>> Started = new(PostgresCluster.StartAsync);

    public static Task<PostgresCluster> Cluster => Started.Value;

    /// <summary>The URL of an empty database, or null for SQLite.</summary>
    public static async Task<string?> NewIndexAsync(Database database)
    {
        if (database == Database.Sqlite)
        {
            return null;
        }

        PostgresCluster cluster = await Cluster;
        return await cluster.CreateDatabaseAsync();
    }

    [OneTimeTearDown]
    public async Task StopAsync()
    {
        if (Started.IsValueCreated && Cluster.IsCompletedSuccessfully)
        {
            await (await Cluster).DisposeAsync();
        }
    }
}

/// <summary>Gives each test an empty folder and database, and closes the archives that it opened.</summary>
[Parallelizable]
public abstract class ArchiveFixture(Database database)
{
    private readonly List<DicomArchive> opened = [];

    protected TempFolder Folder { get; private set; }

    protected ArchiveOptions Options { get; set; }

    private protected WatchedDisk Disk { get; private set; }

    private protected NotedLog Log { get; private set; }

    [SetUp]
    public async Task CreateAsync()
    {
        Folder = new TempFolder();
        Disk = new WatchedDisk();
        Log = new NotedLog();
        Options = new ArchiveOptions(Folder["my pacs é"]) { Index = await SharedPostgres.NewIndexAsync(database), Disk = Disk };
    }

    [TearDown]
    public async Task RemoveAsync()
    {
        foreach (DicomArchive archive in opened)
        {
            await archive.DisposeAsync();
        }

        opened.Clear();
        Folder.Dispose();
    }

    protected async Task<DicomArchive> OpenAsync(ArchiveOptions options = null)
    {
        opened.Add(await DicomArchive.OpenAsync(options ?? Options, Log));
        return opened[^1];
    }

    protected string InStore(string relative) => Path.Combine(Options.Store, relative);

    protected string[] Files(string folder = "objects") =>
        Directory.Exists(InStore(folder)) ? Directory.GetFiles(InStore(folder), "*", SearchOption.AllDirectories) : [];
}

internal static class Samples
{
    public static DataSet Image(int number, byte shade = 0, int study = 1, int series = 1, int pixels = 64) => new DataSet()
        .Set(Tags.SOPClassUID, Uids.CTImageStorage)
        .Set(Tags.SOPInstanceUID, Uid(number))
        .Set(Tags.Modality, "CT")
        .Set(Tags.PatientName, "Phantom^Anna")
        .Set(Tags.PatientID, "P1")
        .Set(Tags.StudyInstanceUID, $"2.25.1.{study}")
        .Set(Tags.SeriesInstanceUID, $"2.25.2.{study}.{series}")
        .Set(Tags.InstanceNumber, number)
        .SetBytes(Tags.PixelData, Vr.OW, Enumerable.Range(0, pixels).Select(i => (byte)(i + (i >> 8) + shade)).ToArray());

    public static string Uid(int number) => $"2.25.3.{number}";

    public static byte[] Bytes(this DataSet image) => DataSetWriter.ToBytes(image, TransferSyntax.ExplicitLittle);

    public static IngestRequest Request(this DataSet image) =>
        new(image.GetString(Tags.SOPClassUID), image.GetString(Tags.SOPInstanceUID), Uids.ExplicitVRLittleEndian) { CallingAe = "CT1" };

    public static Task<IngestResult> StoreAsync(this DicomArchive archive, DataSet image) =>
        archive.StoreAsync(image.Request(), image.Bytes());

    public static Task<IngestResult> StoreAsync(this DicomArchive archive, IngestRequest request, byte[] bytes, int piece = 16384)
    {
        using IncomingInstance incoming = archive.BeginIngest(request);
        for (int at = 0; at < bytes.Length; at += piece)
        {
            incoming.Write(bytes.AsSpan(at, Math.Min(piece, bytes.Length - at)));
        }

        return incoming.CommitAsync();
    }

    public static async Task<DeletionPlan> PlanDeletionAsync(this DicomArchive archive, string studyUid, string patientId)
    {
        long latestCursor = await archive.Instances.LatestCursorAsync();
        IReadOnlyList<StoredStudy> studies = await archive.Studies.WithUidAsync(studyUid);
        return await archive.PlanDeletionAsync([studies.Single(study => study.PatientId == patientId)], latestCursor);
    }

    public static async Task<DeletionReport> DeleteStudyAsync(this DicomArchive archive, string studyUid, string patientId) =>
        await archive.DeleteAsync(await archive.PlanDeletionAsync(studyUid, patientId));

    /// <summary>Changes one bit of a file.</summary>
    public static void Flip(string file, Index at)
    {
        byte[] bytes = File.ReadAllBytes(file);
        bytes[at] ^= 1;
        File.WriteAllBytes(file, bytes);
    }

    public static async Task<List<StoredInstance>> AllAsync(this DicomArchive archive) => await archive.Instances.ReadAsync().ToListAsync();
}
