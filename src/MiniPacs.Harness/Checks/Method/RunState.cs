namespace MiniPacs.Harness.Checks;

/// <summary>What the parts of one run share.</summary>
internal sealed class RunState(CheckOptions options, IProgress<CheckProgress>? listener, CancellationToken cancellationToken)
{
    private readonly Dictionary<Question, (object? Result, int[] Connections)> observed = [];

    public CheckOptions Options => options;

    /// <summary>Ends the run without a report.</summary>
    public CancellationToken CancellationToken => cancellationToken;

    public ConnectionLog Log { get; } = new();

    public CheckProgress Progress { get; private set; } = new(1, 1, "");

    /// <summary>Whether <see cref="CheckOptions.Stop"/> kept anything from being tested.</summary>
    public bool EndedEarly { get; set; }

    public int SkippedCases { get; set; }

    /// <summary>Who the peer said it was, in the first association that it asked for or granted.</summary>
    public PeerIdentification? Identification { get; set; }

    public void Begin(CheckProgress step)
    {
        Progress = step;
        listener?.Report(step);
    }

    public void Report(string activity) => listener?.Report(Progress with { Activity = activity });

    /// <summary>Makes an observation that several checks share the first time only. Each of them cites its connections.</summary>
    public async Task<T> OnceAsync<T>(Question question, Func<Task<T>> observe)
    {
        if (!observed.TryGetValue(question, out (object? Result, int[] Connections) known))
        {
            known = await Log.TrackAsync(observe);
            observed[question] = known;
        }

        Log.Cite(known.Connections);
        return (T)known.Result!;
    }
}
