using System.Collections.Concurrent;
using MiniPacs.Dicom;
using MiniPacs.Network;

namespace MiniPacs.Client.Tests.Sending;

/// <summary>A folder to make files in, and a receiver that keeps what it gets.</summary>
internal sealed class SendRig : IConnectionObserver, IAsyncDisposable
{
    private readonly DicomAcceptor acceptor;

    /// <param name="decide">Gives the status for an object that has arrived whole.</param>
    /// <param name="options">The receiver's other options.</param>
    public SendRig(Func<DimseRequest, Task<DimseStatus>> decide = null, AcceptorOptions options = null) =>
        acceptor = DicomAcceptor.Start((options ?? new()) with
        {
            Observer = this,
            Handle = async (request, _) =>
            {
                ReadOnlyMemory<byte> bytes = await request.ReadAllAsync();
                DimseStatus status = decide is null ? DimseStatus.Success : await decide(request);
                if (!status.IsFailure)
                {
                    Received[request.Command.SopInstanceUid] = (request.Context.Syntax, bytes.ToArray());
                }

                return request.Reply(status);
            },
        });

    public static SendOptions Quick { get; } = new() { RetryDelay = TimeSpan.FromMilliseconds(1) };

    public TempFolder Folder { get; } = new();

    public ConcurrentDictionary<string, (TransferSyntax Syntax, byte[] Bytes)> Received { get; } = new();

    public ConcurrentQueue<AssociateRequest> Requests { get; } = new();

    public DicomEndpoint Endpoint => new(Loopback.Host, acceptor.Endpoint.Port);

    public static DataSet Image(int number, string sopClass = Uids.CTImageStorage, int side = 4) => new DataSet()
        .Set(Tags.SOPClassUID, sopClass).Set(Tags.SOPInstanceUID, $"2.25.{number}").Set(Tags.PatientName, "Figment^Ines")
        .Set(Tags.SamplesPerPixel, 1).Set(Tags.PhotometricInterpretation, "MONOCHROME2").Set(Tags.Rows, side).Set(Tags.Columns, side)
        .Set(Tags.BitsAllocated, 16).Set(Tags.BitsStored, 16).Set(Tags.HighBit, 15).Set(Tags.PixelRepresentation, 0)
        .SetBytes(Tags.PixelData, Vr.OW, Enumerable.Range(number, 2 * side * side).Select(i => (byte)(i * 7)).ToArray());

    public static IEnumerable<OutgoingObject> Objects(int count, Func<int, string> sopClass = null) => Enumerable.Range(1, count).Select(
        n => OutgoingObject.FromDataSet($"{n}", sopClass?.Invoke(n) ?? Uids.CTImageStorage, $"2.25.{n}", () => Image(n)));

    public static AcceptorOptions Taking(params string[] syntaxes) =>
        new() { Negotiate = new AcceptPolicy { ChooseSyntax = AcceptPolicy.Prefer(syntaxes) }.NegotiateAsync };

    public async Task<string> SaveAsync(string name, DataSet dataSet, TransferSyntax syntax = null)
    {
        await DicomFile.SaveAsync(Folder.Write(name, ""), dataSet, syntax);
        return Folder[name];
    }

    public Task<SendReport> SendAsync(IEnumerable<OutgoingObject> objects, SendOptions options = null) =>
        Sender.SendAsync(objects, Endpoint, options ?? Quick).WaitAsync(ChildProcess.Patience);

    public Task<SendReport> SendFolderAsync() => SendAsync(FileSelection.Scan([Folder.Path]).Objects);

    public DataSet Read(int number) => DataSetReader.Read(Received[$"2.25.{number}"].Bytes, Received[$"2.25.{number}"].Syntax);

    public ValueTask AcceptedAsync(ConnectionRecord record)
    {
        Requests.Enqueue(record.Request);
        return default;
    }

    public ValueTask EndedAsync(ConnectionRecord record) => default;

    public async ValueTask DisposeAsync()
    {
        await acceptor.DisposeAsync();
        Folder.Dispose();
    }
}
