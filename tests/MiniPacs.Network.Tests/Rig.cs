using System.Collections.Concurrent;
using System.Threading.Channels;
using MiniPacs.Dicom;
using MiniPacs.Tls;

namespace MiniPacs.Network.Tests;

/// <summary>An acceptor on loopback, and the records of its connections.</summary>
internal sealed class Rig : IConnectionObserver, IAsyncDisposable
{
    private readonly Channel<ConnectionRecord> ended = Channel.CreateUnbounded<ConnectionRecord>();

    public Rig(DimseHandler handler = null, AcceptorOptions options = null) =>
        Acceptor = DicomAcceptor.Start(
            (options ?? new AcceptorOptions()) with { Observer = this, Handle = handler ?? new DimseRouter().HandleAsync });

    public static TimeSpan Patience => ChildProcess.Patience;

    /// <summary>Context 1 is Verification and context 3 is CT.</summary>
    public static AssociateRequest Request { get; } = new("CALLER", "CALLED", ProposedContext.Number(
        [(Uids.Verification, [Uids.ImplicitVRLittleEndian]), (Uids.CTImageStorage, [Uids.ExplicitVRLittleEndian])]));

    public static DimseCommand Store { get; } =
        new(DimseField.CStoreRequest) { MessageId = 7, SopClassUid = Uids.CTImageStorage, SopInstanceUid = "2.25.1", HasDataSet = true };

    public DicomAcceptor Acceptor { get; }

    public int Port => Acceptor.Endpoint.Port;

    public ConcurrentQueue<ConnectionRecord> Accepted { get; } = [];

    public static TlsAcceptor ServerTls() =>
        TlsAcceptor.Create(Settings(TestCertificates.Shared.ServerCert, TestCertificates.Shared.ServerKey));

    public static TlsConnector ClientTls(TestCertificates set) => TlsConnector.Create(Settings(set.ClientCert, set.ClientKey));

    public static byte[] Bytes(int count)
    {
        byte[] bytes = new byte[count];
        new Random(count).NextBytes(bytes);
        return bytes;
    }

    public static TaskCompletionSource Signal() => new(TaskCreationOptions.RunContinuationsAsynchronously);

    /// <summary>A handler that keeps each data set.</summary>
    public static DimseHandler Collect(List<byte[]> received) => async (request, _) =>
    {
        byte[] bytes = (await request.ReadAllAsync()).ToArray();
        lock (received)
        {
            received.Add(bytes);
        }

        return request.Reply(DimseStatus.Success);
    };

    public Task<Association> ConnectAsync(
        AssociateRequest request = null, AssociationOptions options = null, DimseHandler handler = null, TlsConnector tls = null) =>
        DicomClient.ConnectAsync(new DicomEndpoint(Loopback.Host, Port, tls), request ?? Request, options, handler);

    /// <summary>
    /// Waits until the acceptor has this many associations. A peer has the acceptance a moment sooner, and a fake clock that is
    /// advanced in that moment runs out the timer on sending it.
    /// </summary>
    public Task WaitForAcceptedAsync(int count) => Eventually.TrueAsync(() => Accepted.Count >= count);

    public Task<ConnectionRecord> NextEndAsync() => ended.Reader.ReadAsync().AsTask().WaitAsync(Patience);

    public ValueTask AcceptedAsync(ConnectionRecord record)
    {
        Accepted.Enqueue(record);
        return default;
    }

    public ValueTask EndedAsync(ConnectionRecord record) => ended.Writer.WriteAsync(record);

    public ValueTask DisposeAsync() => Acceptor.DisposeAsync();

    private static TlsSettings Settings(string certificate, string key) =>
        new() { IdentityFiles = [new(certificate, key)], Trust = new() { Paths = [TestCertificates.Shared.CaCert] } };
}
