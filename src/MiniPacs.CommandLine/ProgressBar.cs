using System.Diagnostics;
using System.Globalization;
using MiniPacs.Client;

namespace MiniPacs.CommandLine;

/// <summary>A bar on the last line of a terminal, with other output scrolling above it. In a pipe or a file there is none.</summary>
/// <remarks>Any thread may call it.</remarks>
public sealed class ProgressBar : IDisposable
{
    private const int Width = 24;

    private static readonly TimeSpan RedrawInterval = TimeSpan.FromMilliseconds(250);

    private readonly Lock gate = new();
    private readonly bool visible = !Console.IsErrorRedirected && Environment.GetEnvironmentVariable("TERM") != "dumb";
    private readonly long started = Stopwatch.GetTimestamp();
    private int totalObjects;
    private int doneObjects;
    private long totalBytes;
    private SendMeter? meter;
    private Timer? redrawTimer;
    private int drawnLength;

    /// <param name="total">The number of objects. The bar is not shown while this is zero.</param>
    public ProgressBar(int total = 0) => Set(done: 0, total);

    /// <summary>Makes the bar move with the bytes too, so that it does not stand still during a large object.</summary>
    /// <returns>What to count them with, or null if there is no bar to see.</returns>
    internal SendMeter? FollowBytes(IEnumerable<OutgoingObject> objects)
    {
        if (visible)
        {
            meter = new SendMeter();
            totalBytes = objects.Sum(source => source.Length);
            redrawTimer = new Timer(_ => Redraw(), state: null, RedrawInterval, RedrawInterval);
        }

        return meter;
    }

    public void Set(int done, int total)
    {
        lock (gate)
        {
            doneObjects = done;
            totalObjects = total;
            Redraw();
        }
    }

    /// <summary>Runs an action that prints, with the bar out of its way.</summary>
    public void PrintAbove(Action print)
    {
        lock (gate)
        {
            Erase();
            print();
            Draw();
        }
    }

    public void Dispose()
    {
        redrawTimer?.Dispose();
        Set(done: 0, total: 0);
    }

    internal static string Size(double bytes) => bytes switch
    {
        >= 1e9 => string.Create(CultureInfo.InvariantCulture, $"{bytes / 1e9:0.00} GB"),
        >= 1e6 => string.Create(CultureInfo.InvariantCulture, $"{bytes / 1e6:0.0} MB"),
        _ => string.Create(CultureInfo.InvariantCulture, $"{Math.Ceiling(bytes / 1e3)} kB"),
    };

    /// <summary>Counts one more object, and prints what there is to say of it.</summary>
    internal void Advance(Action print)
    {
        lock (gate)
        {
            doneObjects++;
            PrintAbove(print);
        }
    }

    private void Redraw()
    {
        lock (gate)
        {
            Erase();
            Draw();
        }
    }

    private void Draw()
    {
        if (!visible || totalObjects <= 0)
        {
            return;
        }

        // A line that wraps cannot be erased.
        string line = Line();
        int columns = Console.WindowWidth;
        if (columns > 1 && line.Length >= columns)
        {
            line = line[..(columns - 1)];
        }

        Console.Error.Write(line);
        drawnLength = line.Length;
    }

    private string Line()
    {
        long bytes = meter?.Bytes ?? 0;
        long share = totalBytes > 0 ? Width * bytes / totalBytes : (long)Width * doneObjects / totalObjects;
        int filled = (int)Math.Min(Width, share);
        string bar = new string('#', filled).PadRight(Width, '-');
        string rate = bytes == 0 ? "" : $"  {Size(bytes)}  {Size(bytes / Stopwatch.GetElapsedTime(started).TotalSeconds)}/s";
        return $"[{bar}] {doneObjects}/{totalObjects}{rate}";
    }

    private void Erase()
    {
        if (drawnLength > 0)
        {
            Console.Error.Write($"\r{new string(' ', drawnLength)}\r");
            drawnLength = 0;
        }
    }
}
