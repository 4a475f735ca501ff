using System.Collections.Concurrent;
using System.Diagnostics;
using MiniPacs.Network;

namespace MiniPacs.Cli.Tests.Archive;

/// <summary>The senders of a test that kills servers, and their record of what was acknowledged.</summary>
internal sealed class SendingDevices
{
    private const int Senders = 6;

    private readonly ConcurrentDictionary<NumberedImage, bool> sent = [];
    private readonly ConcurrentDictionary<NumberedImage, bool> acknowledged = [];
    private int numbers;

    public int LastNumber => numbers;

    /// <summary>It includes the images that got no answer.</summary>
    public ICollection<NumberedImage> Sent => sent.Keys;

    public ICollection<NumberedImage> Acknowledged => acknowledged.Keys;

    /// <summary>The kill comes a seeded number of microseconds after a seeded number of answers, while all senders are busy.</summary>
    public async Task StoreUntilKilledAsync(ServeProcess server, Random random)
    {
        int answers = random.Next(1, 80);
        var pause = TimeSpan.FromMicroseconds(random.Next(4000));
        using Process process = Process.GetProcessById(server.Process.Id);
        void Answered()
        {
            if (Interlocked.Decrement(ref answers) == 0)
            {
                long start = Stopwatch.GetTimestamp();
                SpinWait.SpinUntil(() => Stopwatch.GetElapsedTime(start) >= pause);
                process.Kill();
            }
        }

        async Task SendUntilKilledAsync(int seed)
        {
            try
            {
                await SendAsync(server.Port, new Random(seed), Answered, CancellationToken.None);
            }
            catch (DicomNetworkException) when (Volatile.Read(ref answers) <= 0)
            {
                // The kill, which is what ends a sender.
            }
        }

        int[] seeds = [.. Enumerable.Range(0, Senders).Select(_ => random.Next())];
        await Task.WhenAll(seeds.Select(seed => Task.Run(() => SendUntilKilledAsync(seed))));
        await server.Process.WaitForExitAsync();
    }

    /// <summary>Sends new instances, the same bytes again, and other bytes under the same UID.</summary>
    public async Task SendAsync(int port, Random random, Action answered, CancellationToken cancellationToken)
    {
        await using ImageSender sender = await ImageSender.ConnectAsync(port);
        NumberedImage image = null;
        do
        {
            // The first image is always new. Of the later ones, one in five is a repeat, and one in five is a new version.
            image = random.Next(image is null ? 1 : 5) switch
            {
                3 => image,
                4 => image with { Version = image.Version + 1 },
                _ => new NumberedImage(Interlocked.Increment(ref numbers)),
            };
            await SendAsync(sender, image);
            answered();
        }
        while (!cancellationToken.IsCancellationRequested);
    }

    public async Task SendAsync(ImageSender sender, NumberedImage image)
    {
        sent[image] = true;
        Assert.That((await sender.SendAsync(image)).Status, Is.EqualTo(DimseStatus.Success));
        acknowledged[image] = true;
    }
}
