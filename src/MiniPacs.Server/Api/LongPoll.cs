using Microsoft.AspNetCore.Http;

namespace MiniPacs.Server;

/// <summary>
/// The parameters <c>wait</c> and <c>timeout</c>, which hold an answer back until so many entries match. It asks the index again
/// and again, which unlike an event also shows what other servers of the archive take in.
/// </summary>
internal sealed class LongPoll(IQueryCollection query, int maxWanted)
{
    private const double DefaultSeconds = 30;
    private const double MaxSeconds = 3600;
    private const int FirstPauseMilliseconds = 10;
    private const int LongestPauseMilliseconds = 200;

    /// <summary>How many entries the client waits for; 0 if it does not wait.</summary>
    public int Wanted { get; } = (int)(query.Number("wait", least: 0, maxWanted) ?? 0);

    public TimeSpan Timeout { get; } = ReadTimeout(query);

    /// <param name="countAsync">How many entries match now. It may stop counting at <see cref="Wanted"/>.</param>
    /// <param name="time">The clock.</param>
    /// <param name="stoppingToken">Ends the wait when the server stops, which would otherwise wait for this request.</param>
    /// <param name="abortedToken">Cancels the wait when the client has gone.</param>
    /// <returns>The last count, which is less than <see cref="Wanted"/> if the time has run out or the server is stopping.</returns>
    public async Task<int> WaitAsync(
        Func<Task<int>> countAsync, TimeProvider time, CancellationToken stoppingToken, CancellationToken abortedToken)
    {
        if (Wanted == 0)
        {
            return 0;
        }

        long started = time.GetTimestamp();
        int pause = FirstPauseMilliseconds;
        while (true)
        {
            int found = await countAsync();
            bool mustEnd = stoppingToken.IsCancellationRequested || time.GetElapsedTime(started) >= Timeout;
            if (found >= Wanted || mustEnd)
            {
                return found;
            }

            await Task.Delay(TimeSpan.FromMilliseconds(pause), time, abortedToken);
            pause = Math.Min(2 * pause, LongestPauseMilliseconds);
        }
    }

    private static TimeSpan ReadTimeout(IQueryCollection query)
    {
        if (query.Value("timeout") is not { } text)
        {
            return TimeSpan.FromSeconds(DefaultSeconds);
        }

        if (!query.ContainsKey("wait"))
        {
            throw HttpProblem.BadParameter("timeout", "does nothing without 'wait'. Add wait=N.");
        }

        double? seconds = QueryParameters.ParseReal(text);
        if (seconds is null or < 0 or > MaxSeconds)
        {
            throw HttpProblem.BadParameter("timeout", $"takes seconds, from 0 to {MaxSeconds}, not {Sanitizer.Quote(text)}.");
        }

        return TimeSpan.FromSeconds(seconds.Value);
    }
}
