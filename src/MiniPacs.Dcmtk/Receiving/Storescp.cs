using System.Collections.Concurrent;
using System.Net;
using System.Net.Sockets;
using MiniPacs.Dicom;
using MiniPacs.Network;
using MiniPacs.Tls;

namespace MiniPacs.Dcmtk;

/// <summary>dcmtk's <c>storescp</c>: the associations, and the order of things on each.</summary>
internal sealed class Storescp : IConnectionObserver, IDisposable
{
    // How long open associations may go on after the request to stop.
    private static readonly TimeSpan StopTimeout = TimeSpan.FromSeconds(30);

    private readonly ConcurrentDictionary<Guid, StorescpSession> associations = [];
    private readonly DcmtkLog log;
    private readonly StorescpNegotiator negotiator;
    private readonly ObjectReceiver receiver;
    private readonly StudyFolders studies;
    private readonly ExecHooks hooks;
    private readonly bool forks;
    private readonly bool ignoresObjects;
    private readonly bool abortsDuringObject;
    private readonly bool abortsAfterObject;
    private readonly TimeSpan sleepDuring;
    private readonly TimeSpan sleepAfter;

    // An association holds this from its negotiation to its end. It is null when associations run side by side.
    private readonly SemaphoreSlim? oneAtATime;

    private Storescp(DcmtkArguments given, DcmtkLog log)
    {
        this.log = log;
        negotiator = new StorescpNegotiator(given, log);
        receiver = new ObjectReceiver(given, log);
        studies = StudyFolders.From(given);
        hooks = new ExecHooks(given, studies, log);
        forks = given.Has("--fork");
        ignoresObjects = given.Has("--ignore");
        abortsDuringObject = given.Has("--abort-during");
        abortsAfterObject = given.Has("--abort-after");
        sleepDuring = ReadSleep(given, "--sleep-during");
        sleepAfter = ReadSleep(given, "--sleep-after");

        // dcmtk's default keeps everyone waiting for one slow peer. It is followed only where the order of objects matters.
        bool orderMatters = studies.IsSorting || hooks.IsSynchronous;
        if (given.Has("--single-process") || (orderMatters && !forks))
        {
            oneAtATime = new SemaphoreSlim(1);
        }
    }

    /// <summary>Serves until the token is cancelled.</summary>
    public static async Task<int> RunAsync(DcmtkArguments given, DcmtkLog log, CancellationToken cancellationToken)
    {
        given.Expect("port");
        AssociationOptions options = NetworkFlags.ReadOptions(given, log);
        IPAddress address = NetworkFlags.ReadFamily(given) == AddressFamily.InterNetwork ? IPAddress.Any : IPAddress.IPv6Any;
        int port = given.Port(position: 0);
        using var server = new Storescp(given, log);
        TlsSettings? tls = TlsFlags.Read(given, log, options.ArtimTimeout);
        var settings = new AcceptorOptions
        {
            Endpoint = new IPEndPoint(address, port),
            Tls = tls is null ? null : TlsAcceptor.Create(tls, log),
            Negotiate = server.NegotiateAsync,
            Handle = server.HandleAsync,
            Observer = server,
            Association = options,
        };
        settings = settings with { MaxConnections = given.Number("--max-associations", 1) ?? settings.MaxConnections };
        log.WarnOfUnused(given);

        await using DicomAcceptor acceptor = DicomAcceptor.Start(settings);
        await Task.Delay(Timeout.Infinite, cancellationToken).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        using var giveUp = new CancellationTokenSource(StopTimeout);
        await acceptor.StopAsync(giveUp.Token);
        await server.hooks.FinishAsync();
        return DcmtkExitCode.Success;
    }

    public ValueTask AcceptedAsync(ConnectionRecord record)
    {
        log.Info($"Association Acknowledged (Max Send PDV: {NetworkFlags.MaxSendPdv(record.Request!.User.MaxPduLength)})");
        if (record.Accept!.Contexts.All(answer => answer.Result != ContextResult.Accepted))
        {
            log.Info("    (but no valid presentation contexts)");
        }

        return ValueTask.CompletedTask;
    }

    public ValueTask EndedAsync(ConnectionRecord record)
    {
        foreach (string warning in record.Warnings)
        {
            log.Warn(warning);
        }

        LogOutcome(record);
        bool wasNegotiated = associations.TryRemove(record.Id, out _);
        if (wasNegotiated)
        {
            oneAtATime?.Release();
        }

        return ValueTask.CompletedTask;
    }

    public void Dispose()
    {
        hooks.Dispose();
        oneAtATime?.Dispose();
    }

    private static TimeSpan ReadSleep(DcmtkArguments given, string flag) =>
        TimeSpan.FromSeconds(given.Number(flag, 0, NetworkFlags.SecondsInDay) ?? 0);

    private static async ValueTask<DimseResponse> AbortAsync(DimseRequest request)
    {
        await request.Association.AbortAsync();

        // The association is gone, so this answer is never sent.
        return request.Reply(DimseStatus.ProcessingFailure);
    }

    private void LogOutcome(ConnectionRecord record)
    {
        bool peerLeft = record is { Outcome: ConnectionOutcome.AbortedByPeer } or { Outcome: ConnectionOutcome.Dropped, Cause: null };

        // A port scan is no error. Our own abort, and a rejection that the flags asked for, were logged when they happened.
        bool isRejectedOnRequest = record.Reject is { Explanation: null };
        bool needsNoLine = isRejectedOnRequest || record.Outcome is ConnectionOutcome.NoRequest or ConnectionOutcome.Aborted;
        if (record.Outcome == ConnectionOutcome.Released)
        {
            log.Info("Association Release");
        }
        else if (peerLeft)
        {
            log.Info("Association Aborted");
        }
        else if (!needsNoLine)
        {
            string step = record.Accept is null ? "Receiving Association failed" : "DIMSE failure (aborting association)";
            log.Error($"{step}: {record.Peer}: {record.Message}");
        }
    }

    private async ValueTask<AssociateResponse> NegotiateAsync(
        AssociateRequest request, ConnectionRecord connection, CancellationToken cancellationToken)
    {
        string host = await hooks.HostNameAsync(connection.Peer!.Address, cancellationToken);
        if (oneAtATime is not null)
        {
            await oneAtATime.WaitAsync(cancellationToken);
        }

        var caller = new StorescpCaller(request.CallingAe, request.CalledAe, host);
        associations[connection.Id] = new StorescpSession(caller, forks ? studies.Fork() : studies);
        log.Info("Association Received");
        log.Negotiation(request);
        AssociateResponse response = negotiator.Decide(request, connection.Peer);
        log.Negotiation(response);
        return response;
    }

    private async ValueTask<DimseResponse> HandleAsync(DimseRequest request, CancellationToken cancellationToken)
    {
        StorescpSession state = associations[request.Association.Id];
        await state.PreviousObjectDone.WaitAsync(cancellationToken);
        DimseCommand command = request.Command;
        if (command.Field == DimseField.CEchoRequest)
        {
            log.Info($"Received Echo Request (MsgID {command.MessageId})");
            return request.Reply(DimseStatus.Success);
        }

        if (command.Field != DimseField.CStoreRequest || request.Context.AbstractSyntax == Uids.Verification)
        {
            string sopClass = UidRegistry.Describe(request.Context.AbstractSyntax);
            log.Error($"Expected C-ECHO or C-STORE request but received {command.Name} for {sopClass}");
            return await AbortAsync(request);
        }

        log.Info($"Received Store Request (MsgID {command.MessageId}, {ClassPrefixes.InLog(command.SopClassUid)})");
        if (abortsDuringObject || abortsAfterObject)
        {
            if (!abortsDuringObject)
            {
                await request.Data.CopyToAsync(Stream.Null, cancellationToken);
            }

            log.Info("ABORT initiated (due to command line options)");
            return await AbortAsync(request);
        }

        return await StoreAsync(request, state, cancellationToken);
    }

    private async ValueTask<DimseResponse> StoreAsync(DimseRequest request, StorescpSession state, CancellationToken cancellationToken)
    {
        await Task.Delay(sleepDuring, cancellationToken);
        DimseResponse response;
        ReceivedFile? file = null;
        if (ignoresObjects)
        {
            response = request.Reply(DimseStatus.Success);
        }
        else
        {
            (response, file) = await receiver.StoreAsync(request, state.Studies, hooks.NoteActivity);
        }

        // The next request arrives as soon as this one is answered, and has to wait for what follows the answer.
        var done = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        state.PreviousObjectDone = done.Task;
        request.AfterResponse(async () =>
        {
            try
            {
                if (response.Status.IsSuccess)
                {
                    await hooks.ReceivedAsync(file, state.Caller);
                }

                await Task.Delay(sleepAfter, cancellationToken);
            }
            finally
            {
                done.SetResult();
            }
        });
        return response;
    }

    private sealed record StorescpSession(StorescpCaller Caller, StudyFolders Studies)
    {
        /// <summary>Completes when the commands and the sleep after the last object are over.</summary>
        public Task PreviousObjectDone { get; set; } = Task.CompletedTask;
    }
}
