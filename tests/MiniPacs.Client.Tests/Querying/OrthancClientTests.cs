using System.Collections.Concurrent;
using MiniPacs.Dicom;
using MiniPacs.Network;

namespace MiniPacs.Client.Tests.Querying;

/// <summary>Echo, find, move and get against Orthanc, which holds one study of three CT images.</summary>
[Parallelizable(ParallelScope.All)]
[Peer]
public class OrthancClientTests
{
    private readonly string[] files = [.. Enumerable.Range(1, 3).Select(Repo.SampleImage)];
    private Orthanc orthanc;
    private DataSet image;

    private RemoteAe Peer => new(new DicomEndpoint(Loopback.Host, orthanc.Port), CallingAe: "MINIPACS", CalledAe: "ORTHANC");

    private string[] InstanceUids => [.. files.Select(file => DicomFile.Open(file).SopInstanceUid)];

    private DicomQuery Study => new(QueryRetrieveLevel.Study, [new(Tags.StudyInstanceUID, image.GetString(Tags.StudyInstanceUID))]);

    private FindRequest ImagesOfStudy =>
        FindRequest.InArchive(new DicomQuery(QueryRetrieveLevel.Image, [.. Study.Keys, new(Tags.SOPInstanceUID)]));

    [OneTimeSetUp]
    public async Task StartAsync()
    {
        image = DicomFile.Open(files[0]).ReadHeader();
        orthanc = await Orthanc.StartAsync();
        foreach (string file in files)
        {
            await orthanc.UploadAsync(file);
        }
    }

    [OneTimeTearDown]
    public void Stop() => orthanc?.Dispose();

    [Test]
    public async Task An_echo_is_answered_and_its_association_released()
    {
        EchoResult result = await EchoClient.EchoAsync(Peer);

        Assert.That((result.Response.Status, result.Connection.Outcome), Is.EqualTo((DimseStatus.Success, ConnectionOutcome.Released)));
    }

    [Test]
    public async Task A_find_hands_over_each_match()
    {
        var matches = new List<DataSet>();

        FindResult result = await FindClient.FindAsync(Peer, ImagesOfStudy, matches.Add);

        Assert.That(matches.Select(match => match.GetString(Tags.SOPInstanceUID)), Is.EquivalentTo(InstanceUids));
        Assert.That((result.MatchCount, result.ReachedLimit, result.Failed), Is.EqualTo((3, false, false)));
    }

    [Test]
    public async Task A_find_that_reaches_its_limit_has_not_failed()
    {
        var matches = new List<DataSet>();

        FindResult result = await FindClient.FindAsync(Peer, ImagesOfStudy with { Limit = 2 }, matches.Add);

        Assert.That((matches.Count, result.ReachedLimit, result.Failed), Is.EqualTo((2, true, false)));
    }

    [Test]
    public async Task Only_an_exact_accession_number_is_resolved_to_its_study()
    {
        AccessionResult exact = await AccessionLookup.ResolveAsync(Peer, ByAccession(image.GetString(Tags.AccessionNumber)));
        AccessionResult loose = await AccessionLookup.ResolveAsync(Peer, ByAccession("*"));

        IdentifierKey key = exact.Query.Keys.Single();
        Assert.That((exact.Outcome, loose.Outcome), Is.EqualTo((AccessionOutcome.Resolved, AccessionOutcome.NoStudy)));
        Assert.That((key.Tag, key.Value), Is.EqualTo((Tags.StudyInstanceUID, image.GetString(Tags.StudyInstanceUID))));

        static DicomQuery ByAccession(string number) => new(QueryRetrieveLevel.Study, [new(Tags.AccessionNumber, number)]);
    }

    [Test]
    public async Task A_move_delivers_to_storescp_and_reports_its_progress()
    {
        using Storescp destination = await Storescp.StartAsync();
        await orthanc.AddModalityAsync("VIEWER", destination.Port, tls: false);
        var progress = new List<RetrieveProgress>();

        RetrieveResult result = await MoveClient.MoveAsync(Peer, new MoveRequest(Study, "VIEWER") { OnProgress = progress.Add });

        Assert.That((result.Outcome, result.Final.Completed), Is.EqualTo((RetrieveOutcome.Delivered, (ushort?)3)));
        Assert.That(destination.Files.Select(file => DicomFile.Open(file).SopInstanceUid), Is.EquivalentTo(InstanceUids));
        Assert.That(progress, Does.Contain(new RetrieveProgress(Done: 1, Total: 3)));
    }

    [Test]
    public async Task A_get_hands_each_data_set_to_the_receiver()
    {
        var received = new ConcurrentDictionary<string, string>();
        IReadOnlyList<string> sopClasses = await GetClient.DiscoverSopClassesAsync(Peer, Study);

        RetrieveResult result = await GetClient.GetAsync(Peer, new GetRequest(Study) { ExpectedSopClasses = sopClasses }, KeepAsync);

        Assert.That(sopClasses, Is.EqualTo(new[] { Uids.CTImageStorage }));
        Assert.That((result.Outcome, result.Final.Completed), Is.EqualTo((RetrieveOutcome.Delivered, (ushort?)3)));
        Assert.That(
            InstanceUids.Select(uid => received[uid]), Is.EqualTo(files.Select(file => Pixels(DicomFile.Open(file).ReadDataSet()))));

        async ValueTask<ReceiverAnswer> KeepAsync(RetrievedObject retrieved, CancellationToken cancellationToken)
        {
            using var bytes = new MemoryStream();
            await retrieved.Data.CopyToAsync(bytes, cancellationToken);
            received[retrieved.SopInstanceUid] = Pixels(DataSetReader.Read(bytes.ToArray(), retrieved.Context.Syntax));
            return new ReceiverAnswer(DimseStatus.Success);
        }

        static string Pixels(DataSet dataSet) => Convert.ToHexString(dataSet.GetBytes(Tags.PixelData).Span);
    }

    [Test]
    public async Task An_object_that_the_receiver_refuses_fails_the_get()
    {
        string unwanted = InstanceUids[1];

        RetrieveResult result = await GetClient.GetAsync(Peer, new GetRequest(Study), Receive);

        Assert.That((result.Outcome, result.Final.Failed), Is.EqualTo((RetrieveOutcome.ObjectsFailed, (ushort?)1)));
        Assert.That(result.FailedUids, Is.EqualTo(new[] { unwanted }));

        ValueTask<ReceiverAnswer> Receive(RetrievedObject retrieved, CancellationToken cancellationToken) =>
            new(new ReceiverAnswer(retrieved.SopInstanceUid == unwanted ? DimseStatus.OutOfResources : DimseStatus.Success));
    }
}
