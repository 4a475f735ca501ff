using MiniPacs.Archive;
using MiniPacs.Client;
using MiniPacs.Dicom;
using MiniPacs.Imaging;
using MiniPacs.Network;
using MiniPacs.Tls;

namespace MiniPacs.Server.Tests.QueryRetrieve;

/// <summary>Holds the tables of docs/reference/conformance.md against the code, and against what a running server accepts.</summary>
[Parallelizable(ParallelScope.All)]
public class ConformanceTests
{
    private static readonly string[] AllUids =
        [.. typeof(Uids).GetFields().Where(field => field.IsLiteral).Select(field => (string)field.GetRawConstantValue()).Distinct()];

    private TempFolder folder;
    private PacsServer server;

    [OneTimeSetUp]
    public async Task StartAsync()
    {
        folder = new TempFolder();
        server = await PacsServer.StartAsync(
            new(new(folder["pacs"]) { Fsync = false }) { Workflow = new() { WorklistFolder = folder.CreateFolder("worklist") } });
    }

    [OneTimeTearDown]
    public async Task StopAsync()
    {
        await server.DisposeAsync();
        folder.Dispose();
    }

    [Test]
    public async Task The_sop_classes_are_those_that_the_server_accepts()
    {
        List<AcceptedContext> accepted =
            await NegotiateAsync(AllUids.Where(UidRegistry.IsSopClass).Select(uid => (uid, Uids.ImplicitVRLittleEndian)));
        ILookup<bool, string> byStorage = accepted.Select(context => context.AbstractSyntax).ToLookup(UidRegistry.IsStorageClass);

        IEnumerable<string> namesAndUids = Table("SOP class").Select(row => Row(row.Split(" | ")[0][2..], row.Split(" | ")[1]));
        Assert.That(namesAndUids, Is.EquivalentTo(byStorage[false].Select(Named)));
        AssertTable("Storage class", InOrder(byStorage[true]).Select(Named));

        static string Named(string uid) => Row(UidRegistry.NameOf(uid), uid);
    }

    [Test]
    public async Task The_transfer_syntaxes_are_those_that_the_server_accepts()
    {
        List<AcceptedContext> accepted = await NegotiateAsync(AllUids.Select(uid => (Uids.CTImageStorage, uid)));

        IEnumerable<TransferSyntax> syntaxes = InOrder(accepted.Select(context => context.TransferSyntax)).Select(TransferSyntax.FromUid);
        AssertTable("Transfer syntax", syntaxes.Select(syntax => Row(syntax.Name, syntax.Uid, SupportOf(syntax))));

        static string SupportOf(TransferSyntax syntax) => syntax switch
        {
            { IsUncompressed: true } => "native",
            { Uid: Uids.JPEGLSLossless or Uids.JPEGLSNearLossless } => "decoded, with CharLS",
            _ when Decompression.CanDecode(syntax) => "decoded",
            _ => "kept only",
        };
    }

    [Test]
    public void The_query_keys_are_the_matchers() => AssertTable(
        "Level",
        Matcher.SupportedKeys.GroupBy(key => key.Level).OrderBy(level => level.Key).Select(level => Row(
            level.Key,
            string.Join(", ", level.Where(key => key.Matched).Select(key => key.Tag.Keyword).Distinct()),
            string.Join(", ", level.Where(key => !key.Matched).Select(key => key.Tag.Keyword).Distinct()))));

    [Test]
    public void The_profiles_are_those_of_the_tls_layer() => AssertTable(
        "Profile",
        TlsProfile.All.Select(profile => Row($"`{profile.Name}`", profile.Title, profile.Clause, string.Join(", ", profile.Offer.Versions),
            profile.IsRetired ? "yes" : "no")));

    [Test]
    public async Task The_parameters_are_the_defaults()
    {
        AssociateRequest request = DicomClient.EchoRequest("A", "B") with { User = new() { Window = new(0, 0) } };
        await using Association association =
            await DicomClient.ConnectAsync(new DicomEndpoint(Loopback.Host, server.Endpoint.Port), request);
        AssociateAccept accept = association.Accept;
        var options = new ServerOptions(new ArchiveOptions("unused"));
        AssociationOptions limits = options.Association;
        object[] values =
        [
            accept.ApplicationContext,
            accept.User.ImplementationClassUid,
            accept.User.ImplementationVersion,
            options.AeTitle,
            options.MaxConnections,
            association.Window, accept.User.MaxPduLength, limits.MaxCommandLength, limits.MaxBufferedLength,
            limits.ArtimTimeout.TotalSeconds, limits.DimseTimeout.TotalSeconds, limits.IdleTimeout.TotalSeconds,
        ];

        Assert.That(Table("Parameter").Select(row => row.Split('|')[2].Trim()), Is.EqualTo(values.Select(value => $"{value}")));
        Assert.That(new SendOptions().Window, Is.EqualTo(association.Window));
    }

    private static string Row(params object[] cells) => $"| {string.Join(" | ", cells)} |";

    private static IEnumerable<string> InOrder(IEnumerable<string> uids) =>
        uids.OrderBy(uid => string.Concat(uid.Split('.').Select(part => part.PadLeft(6, '0'))), StringComparer.Ordinal);

    private static string[] Table(string firstHeading) =>
    [
        .. File.ReadLines(Repo.PathOf("docs/reference/conformance.md"))
            .SkipWhile(line => !line.StartsWith($"| {firstHeading} |", StringComparison.Ordinal)).Skip(2)
            .TakeWhile(line => line.StartsWith('|')),
    ];

    private static void AssertTable(string firstHeading, IEnumerable<string> rows) =>
        Assert.That(Table(firstHeading), Is.EqualTo(rows), $"The rows under '{firstHeading}' should be:\n{string.Join('\n', rows)}\n");

    private async Task<List<AcceptedContext>> NegotiateAsync(IEnumerable<(string SopClass, string Syntax)> pairs)
    {
        var accepted = new List<AcceptedContext>();
        foreach ((string SopClass, string Syntax)[] chunk in pairs.Chunk(AssociateRequest.MaxContexts))
        {
            var request = new AssociateRequest(
                "A", "B", ProposedContext.Number(chunk.Select(pair => (pair.SopClass, (IReadOnlyList<string>)[pair.Syntax]))));
            await using Association association =
                await DicomClient.ConnectAsync(new DicomEndpoint(Loopback.Host, server.Endpoint.Port), request);
            accepted.AddRange(association.Contexts);
        }

        return accepted;
    }
}
