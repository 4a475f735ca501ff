using Microsoft.AspNetCore.Http;

namespace MiniPacs.Server;

/// <summary>The parameters <c>wait</c> and <c>timeout</c>: hold the answer until so many entries match.</summary>
internal sealed record Waiting(int Wanted, string What, TimeSpan Timeout)
{
    private const double DefaultSeconds = 30;
    private const double MaxSeconds = 3600;
    private const int FirstPauseMilliseconds = 10;
    private const int LongestPauseMilliseconds = 200;

    /// <summary>Gives what else is known of a wait that ran out, or null.</summary>
    public Func<Task<string?>> Explain { get; init; } = () => Task.FromResult<string?>(null);

    public static Waiting Read(IQueryCollection query, string what, int most) => new(
        (int)(query.Number("wait", 0, most) ?? 0),
        what,
        TimeSpan.FromSeconds(query.Text("timeout") switch
        {
            null => DefaultSeconds,
            _ when !query.ContainsKey("wait") => throw HttpProblem.BadParameter("timeout", "does nothing without 'wait'. Add wait=N."),
            var text when Parameters.RealOf(text) is >= 0 and <= MaxSeconds and var seconds => seconds,
            var text => throw HttpProblem.BadParameter("timeout", $"takes seconds, from 0 to {MaxSeconds}, not {HttpProblem.Quote(text)}."),
        }));

    /// <summary>Asks the index again and again, which unlike an event also shows what other servers of the archive take in.</summary>
    /// <param name="time">The clock.</param>
    /// <param name="count">How many match now. It may stop counting at the number that it is given.</param>
    /// <param name="aborted">The client has gone.</param>
    /// <param name="stopping">The server is stopping, and would else wait for this request.</param>
    public async Task UntilAsync(TimeProvider time, Func<int, Task<int>> count, CancellationToken aborted, CancellationToken stopping)
    {
        long started = time.GetTimestamp();
        for (int pause = FirstPauseMilliseconds;
            Wanted > 0 && await count(Wanted) is var found && found < Wanted;
            pause = Math.Min(2 * pause, LongestPauseMilliseconds))
        {
            if (stopping.IsCancellationRequested)
            {
                throw new HttpProblem(StatusCodes.Status503ServiceUnavailable, $"The server is stopping, with {found} of {Wanted} {What}.");
            }

            if (time.GetElapsedTime(started) >= Timeout)
            {
                throw new HttpProblem(StatusCodes.Status504GatewayTimeout,
                    $"Only {found} of {Wanted} {What} arrived within the timeout of {Timeout.TotalSeconds} s. {await Explain()}".TrimEnd());
            }

            await Task.Delay(TimeSpan.FromMilliseconds(pause), time, aborted);
        }
    }
}
