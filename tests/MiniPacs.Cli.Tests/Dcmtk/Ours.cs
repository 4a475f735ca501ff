using MiniPacs.Cli.Dcmtk;
using MiniPacs.Dcmtk;
using MiniPacs.Dicom;
using MiniPacs.Network;

namespace MiniPacs.Cli.Tests.Dcmtk;

/// <summary>Our storescp, run inside the test's process on a free port and a folder of its own.</summary>
internal sealed class OurStorescp : IAsyncDisposable
{
    private readonly TempFolder folder = new();
    private readonly CancellationTokenSource stop = new();
    private readonly StringWriter log = new();
    private readonly TextWriter errors;
    private readonly Task<int> running;

    public OurStorescp(params IEnumerable<string> flags)
    {
        errors = TextWriter.Synchronized(log);

        // It is listening, or has failed, by the time that the call returns.
        var program = new DcmtkProgram(DcmtkTools.Storescp, ["-od", Folder, .. flags, Port.Text()]);
        running = program.RunAsync(new DcmtkConsole(TextWriter.Null, errors), stop.Token);
        Assert.That(running.IsCompleted, Is.False, Log);
    }

    public int Port { get; } = Loopback.FreePort();

    public string Folder => folder.Path;

    public string[] Files => Directory.GetFiles(Folder, "*", SearchOption.AllDirectories);

    public string Log
    {
        get
        {
            lock (errors)
            {
                return log.ToString();
            }
        }
    }

    public async Task StopAsync()
    {
        await stop.CancelAsync();
        Assert.That(await running, Is.Zero, Log);
    }

    public async ValueTask DisposeAsync()
    {
        await StopAsync();
        stop.Dispose();
        folder.Dispose();
    }
}

internal static class Ours
{
    public static string Image => Repo.SampleImage(1);

    public static async Task<ProcessResult> RunAsync(DcmtkTools tool, params IEnumerable<string> args)
    {
        using StringWriter output = new(), errors = new();

        // A storescp that starts although the test expects an error stops again at once.
        var stopped = new CancellationToken(canceled: true);
        int code = await new DcmtkProgram(tool, [.. args]).RunAsync(new DcmtkConsole(output, errors), stopped);
        return new ProcessResult(code, output.ToString(), errors.ToString());
    }

    public static string[] At(int port) => [Loopback.Host, port.Text()];

    public static string[] Words(string line) => line.Split(' ', StringSplitOptions.RemoveEmptyEntries);

    /// <summary>Writes the sample image with some attributes changed.</summary>
    public static async Task<string> VariantAsync(TempFolder folder, string name, params (Tag Tag, string Value)[] changes)
    {
        DataSet image = DicomFile.Open(Image).ReadDataSet();
        Array.ForEach(changes, change => image.Set(change.Tag, change.Value));
        await DicomFile.SaveAsync(folder[name], image);
        return folder[name];
    }

    /// <summary>A peer on loopback that answers as the test says.</summary>
    public static DicomAcceptor Peer(DimseHandler handle, Negotiator? negotiate = null) =>
        DicomAcceptor.Start(new AcceptorOptions { Handle = handle, Negotiate = negotiate ?? new AcceptPolicy().NegotiateAsync });
}
