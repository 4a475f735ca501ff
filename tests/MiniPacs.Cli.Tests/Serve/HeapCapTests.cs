using System.Buffers.Binary;
using System.IO.Compression;
using System.Net.Sockets;
using MiniPacs.Dicom;
using MiniPacs.Network;

namespace MiniPacs.Cli.Tests.Serve;

/// <summary>One server under a 128 MB heap limit meets each limit, and must answer a C-ECHO after each.</summary>
[Parallelizable(ParallelScope.Self)]
public class HeapCapTests
{
    private static readonly Dictionary<string, string> Cap = new() { ["DOTNET_GCHeapHardLimit"] = "0x8000000" };
    private ServeProcess pacs;

    private static DataSet Header => new DataSet().Set(Tags.SOPClassUID, Uids.CTImageStorage).Set(Tags.SOPInstanceUID, "2.25.1");

    [OneTimeSetUp]
    public async Task Start() => pacs = await ServeProcess.StartAsync([], Cap);

    [OneTimeTearDown]
    public void Stop() => pacs.Dispose();

    [TearDown]
    public async Task The_server_goes_on()
    {
        await using Association association = await ConnectAsync(Uids.Verification, Uids.ImplicitVRLittleEndian);
        Assert.That((await association.EchoAsync()).Status.IsSuccess);
        Assert.That(pacs.Process.Stderr, Does.Not.Contain("OutOfMemory"));
    }

    [Test]
    [Slow]
    public async Task An_object_larger_than_either_heap_arrives_whole()
    {
        using var folder = new TempFolder();
        const int Pixels = 300 << 20;
        await DicomFile.SaveAsync(folder["big"], Header.Set(Tags.SOPInstanceUID, "2.25.300"));
        await using (FileStream file = File.Open(folder["big"], FileMode.Append))
        {
            file.Write(ElementHeader(0x7FE0_0010, "OW"u8, Pixels));
            file.SetLength(file.Position + Pixels);
        }

        ProcessResult sent = await ChildProcess.RunAsync(Programs.Dicomsend, [.. pacs.Address, folder["big"]], environment: Cap);

        Assert.That(sent.ExitCode, Is.Zero, sent.ToString());
        string stored = (string)(await pacs.ListAsync("instances")).Single()["path"];
        Assert.That(DicomFile.Open(stored).DataSetLength, Is.EqualTo(DicomFile.Open(folder["big"]).DataSetLength).And.GreaterThan(Pixels));
    }

    [Test]
    public async Task A_request_that_declares_four_gigabytes_is_aborted_at_once()
    {
        using Socket socket = await Loopback.ConnectAsync(pacs.Port);
        await socket.SendAsync(new byte[] { 1, 0, 0xFF, 0xFF, 0xFF, 0xF0 });

        byte[] answer = new byte[10];
        await new NetworkStream(socket).ReadExactlyAsync(answer);

        Assert.That(answer[0], Is.EqualTo((byte)PduType.Abort));
        await pacs.Process.WaitForAsync("4294967280");
    }

    [Test]
    public async Task A_command_without_end_is_aborted()
    {
        using Socket socket = await Loopback.ConnectAsync(pacs.Port);
        await socket.SendAsync(PduCodec.Encode(DicomClient.EchoRequest("TEST", "ANY")));
        await socket.SendAsync(PduCodec.Encode(new DataTransfer([new Pdv(1, IsCommand: true, IsLast: false, new byte[100_000])])));

        Assert.That((await pacs.Process.WaitForAsync("TEST at .*command.*limit.*")).Value, Does.Contain("aborted"));
    }

    [Test]
    public async Task Sequences_nested_without_end_are_refused()
    {
        byte[] level = [.. ElementHeader(0x0040_A730, "SQ"u8, uint.MaxValue), 0xFE, 0xFF, 0x00, 0xE0, 0xFF, 0xFF, 0xFF, 0xFF];

        DimseResponse response = await StoreAsync(
            Uids.ExplicitVRLittleEndian, [.. HeaderBytes(), .. Enumerable.Repeat(level, 100_000).SelectMany(bytes => bytes)]);

        Assert.That(response.Status.IsFailure);
        await pacs.Process.WaitForAsync("Refused .*(deep|depth|nested)");
    }

    [Test]
    public async Task A_small_deflated_object_that_inflates_past_the_heap_takes_no_memory()
    {
        using var packed = new MemoryStream();
        await using (var deflate = new DeflateStream(packed, CompressionLevel.Fastest, leaveOpen: true))
        {
            // The value claims more than it holds, so the object is also refused.
            deflate.Write([.. HeaderBytes(), .. ElementHeader(0x7FE0_0010, "OW"u8, 400 << 20)]);
            byte[] zeros = new byte[1 << 20];
            for (int i = 0; i < 300; i++)
            {
                deflate.Write(zeros);
            }
        }

        DimseResponse response =
            await StoreAsync(Uids.DeflatedExplicitVRLittleEndian, [.. packed.ToArray(), .. new byte[packed.Length % 2]]);

        Assert.That(response.Status, Is.EqualTo(DimseStatus.CannotUnderstand));
    }

    [Test]
    public async Task A_query_larger_than_the_heap_is_refused()
    {
        await using Association association =
            await ConnectAsync(Uids.StudyRootQueryRetrieveInformationModelFind, Uids.ExplicitVRLittleEndian);
        var command = new DimseCommand(DimseField.CFindRequest) { SopClassUid = Uids.StudyRootQueryRetrieveInformationModelFind };

        DimseResponse response = await association.RequestAsync(association.Contexts[0], command, async (stream, cancellationToken) =>
        {
            byte[] zeros = new byte[1 << 20];
            for (int i = 0; i < 200; i++)
            {
                await stream.WriteAsync(zeros, cancellationToken);
            }
        });

        Assert.That(response.Status.IsFailure);
        Assert.That(response.Command.ErrorComment, Does.Contain("limit"));
    }

    private static byte[] HeaderBytes() => DataSetWriter.ToBytes(Header, TransferSyntax.ExplicitLittle);

    private static byte[] ElementHeader(uint tag, ReadOnlySpan<byte> vr, uint length)
    {
        byte[] header = new byte[12];
        BinaryPrimitives.WriteUInt32LittleEndian(header, uint.RotateLeft(tag, 16));
        vr.CopyTo(header.AsSpan(4));
        BinaryPrimitives.WriteUInt32LittleEndian(header.AsSpan(8), length);
        return header;
    }

    private Task<Association> ConnectAsync(string sopClass, string syntax) =>
        DicomClient.ConnectAsync(
            new DicomEndpoint(Loopback.Host, pacs.Port), new AssociateRequest("TEST", "ANY", [new(1, sopClass, [syntax])]));

    private async Task<DimseResponse> StoreAsync(string syntax, byte[] bytes)
    {
        await using Association association = await ConnectAsync(Uids.CTImageStorage, syntax);
        var command = new DimseCommand(DimseField.CStoreRequest) { SopClassUid = Uids.CTImageStorage, SopInstanceUid = "2.25.1" };
        return await association.RequestAsync(
            association.Contexts[0], command, (stream, cancellationToken) => stream.WriteAsync(bytes, cancellationToken));
    }
}
