using MiniPacs.Archive;
using MiniPacs.Network;

namespace MiniPacs.Testing;

/// <summary>What has reached a <see cref="TestPacs"/>, and the waiting for more.</summary>
internal sealed class PacsActivity
{
    private readonly Lock gate = new();
    private readonly List<ReceivedInstance> instances = [];
    private readonly OrderedDictionary<Guid, PacsConnection> connections = [];

    // The archive's record of a repeated object names the connection that first brought it, so the present one is carried along.
    private readonly AsyncLocal<Guid> serving = new();

    // Completed and replaced at each change, which wakes all who wait.
    private TaskCompletionSource changed = NewSignal();

    public IReadOnlyList<ReceivedInstance> Instances
    {
        get
        {
            lock (gate)
            {
                return [.. instances];
            }
        }
    }

    public IReadOnlyList<PacsConnection> Connections
    {
        get
        {
            lock (gate)
            {
                return [.. connections.Values];
            }
        }
    }

    /// <summary>Wraps the server's acceptor, so that its connections are noted here after they are in its journal.</summary>
    public AcceptorOptions Watch(AcceptorOptions acceptor)
    {
        IConnectionObserver journal = acceptor.Observer ?? throw new InvalidOperationException("The server keeps no journal.");
        return acceptor with
        {
            Observer = new Observer(this, journal),
            Handle = async (request, cancellationToken) =>
            {
                serving.Value = request.Association.Id;
                return await acceptor.Handle(request, cancellationToken).ConfigureAwait(false);
            },
        };
    }

    public void Add(IngestResult result)
    {
        if (result is not { Succeeded: true, Instance: { } stored })
        {
            return;
        }

        lock (gate)
        {
            if (connections.TryGetValue(serving.Value, out PacsConnection? connection))
            {
                instances.Add(new ReceivedInstance(stored, result, connection));
                Signal();
            }
        }
    }

    public async Task WaitAsync(Func<bool> condition, string what, TimeSpan timeout, CancellationToken cancellationToken)
    {
        using var deadline = CancellationTokenSource.CreateLinkedTokenSource(cancellationToken);
        deadline.CancelAfter(timeout);
        while (true)
        {
            // The signal is taken before the condition is tested, so that no change in between is missed.
            Task nextChange = Volatile.Read(ref changed).Task;
            if (condition())
            {
                return;
            }

            cancellationToken.ThrowIfCancellationRequested();
            if (deadline.IsCancellationRequested)
            {
                throw new TimeoutException(
                    $"Waited {timeout.TotalSeconds:0.###} s for {what}. Instances stored: {Instances.Count}. {DescribeConnections()}");
            }

            await nextChange.WaitAsync(deadline.Token).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    private static TaskCompletionSource NewSignal() => new(TaskCreationOptions.RunContinuationsAsynchronously);

    private string DescribeConnections()
    {
        IReadOnlyList<PacsConnection> all = Connections;
        if (all.Count == 0)
        {
            return "Connections: none.";
        }

        return "Connections:" + string.Concat(all.Select(connection => $"{Environment.NewLine}  {connection}"));
    }

    private void Signal() => Interlocked.Exchange(ref changed, NewSignal()).SetResult();

    private void Update(ConnectionRecord record)
    {
        lock (gate)
        {
            if (connections.TryGetValue(record.Id, out PacsConnection? known))
            {
                known.Update(record);
            }
            else
            {
                connections.Add(record.Id, new PacsConnection(record));
            }

            Signal();
        }
    }

    private sealed class Observer(PacsActivity activity, IConnectionObserver first) : IConnectionObserver
    {
        public async ValueTask AcceptedAsync(ConnectionRecord record)
        {
            await first.AcceptedAsync(record).ConfigureAwait(false);
            activity.Update(record);
        }

        public async ValueTask EndedAsync(ConnectionRecord record)
        {
            await first.EndedAsync(record).ConfigureAwait(false);
            activity.Update(record);
        }
    }
}
