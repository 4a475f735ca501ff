using System.Diagnostics;
using System.Globalization;
using MiniPacs.Client;

namespace MiniPacs.CommandLine;

/// <summary>A bar on the last line of a terminal, with other output scrolling above it. In a pipe or a file there is none.</summary>
public sealed class ProgressBar : IDisposable
{
    private const int Width = 24;

    private static readonly TimeSpan Tick = TimeSpan.FromMilliseconds(250);

    private readonly Lock gate = new();
    private readonly bool visible = !Console.IsErrorRedirected && Environment.GetEnvironmentVariable("TERM") != "dumb";
    private readonly long started = Stopwatch.GetTimestamp();
    private int total;
    private int done;
    private long totalBytes;
    private SendMeter? meter;
    private Timer? ticker;
    private int drawn;

    public ProgressBar(int total) => Set(0, total);

    public static string Size(double bytes) => bytes switch
    {
        >= 1e9 => string.Create(CultureInfo.InvariantCulture, $"{bytes / 1e9:0.00} GB"),
        >= 1e6 => string.Create(CultureInfo.InvariantCulture, $"{bytes / 1e6:0.0} MB"),
        _ => string.Create(CultureInfo.InvariantCulture, $"{Math.Ceiling(bytes / 1e3)} kB"),
    };

    /// <summary>Makes the bar move with the bytes too, so that it does not stand still during a large object.</summary>
    /// <returns>What to count them with, or null if there is no bar to see.</returns>
    public SendMeter? Follow(IEnumerable<OutgoingObject> objects)
    {
        if (visible)
        {
            (meter, totalBytes) = (new SendMeter(), objects.Sum(source => source.Length));
            ticker = new Timer(_ => Above(() => { }), null, Tick, Tick);
        }

        return meter;
    }

    /// <summary>Counts one more object, and prints what there is to say of it.</summary>
    public void Advance(Action print) => Above(() =>
    {
        done++;
        print();
    });

    public void Set(int finished, int all) => Above(() => (done, total) = (finished, all));

    /// <summary>Runs an action that prints, on any thread, with the bar out of its way.</summary>
    public void Above(Action print)
    {
        lock (gate)
        {
            Erase();
            print();
            if (visible && total > 0)
            {
                long bytes = meter?.Bytes ?? 0;
                int filled = (int)Math.Min(Width, totalBytes > 0 ? Width * bytes / totalBytes : (long)Width * done / total);
                string rate = bytes == 0 ? "" : $"  {Size(bytes)}  {Size(bytes / Stopwatch.GetElapsedTime(started).TotalSeconds)}/s";
                string line = $"[{new string('#', filled)}{new string('-', Width - filled)}] {done}/{total}{rate}";

                // A line that wraps cannot be erased.
                line = Console.WindowWidth is > 1 and int columns && line.Length >= columns ? line[..(columns - 1)] : line;
                Console.Error.Write(line);
                drawn = line.Length;
            }
        }
    }

    public void Dispose()
    {
        ticker?.Dispose();
        Set(0, 0);
    }

    private void Erase()
    {
        if (drawn > 0)
        {
            Console.Error.Write($"\r{new string(' ', drawn)}\r");
            drawn = 0;
        }
    }
}
