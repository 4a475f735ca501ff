using System.CommandLine;
using System.Diagnostics;
using MiniPacs.Client;
using MiniPacs.CommandLine;
using MiniPacs.Network;
using MiniPacs.Tls;

namespace MiniPacs.Cli.Network;

internal static class EchoCommand
{
    public static Command Create()
    {
        var peerFlags = new PeerOptions();
        Option<bool> json = Flag.Switch("--json", "Print the result as JSON.");
        var command = new Command("echo", "Test a connection with C-ECHO, and show what was negotiated or why it failed.") { json };
        peerFlags.AddTo(command);
        command.SetAction((parsed, cancellationToken) => RunAsync(peerFlags.ReadPeer(parsed), parsed.GetValue(json), cancellationToken));
        return command.WithExamples(
            "minipacs echo --tls localhost 2762",
            "minipacs echo --tls --cert ct1.pem --key ct1.key --trust cacert.pem --call PACS pacs.example.org 2762",
            "minipacs echo --timeout 2 --json localhost 11112");
    }

    private static async Task<int> RunAsync(RemoteAe peer, bool asJson, CancellationToken cancellationToken)
    {
        long started = Stopwatch.GetTimestamp();
        EchoResult result;
        try
        {
            result = await EchoClient.EchoAsync(peer, cancellationToken);
        }
        catch (Exception e) when (asJson && ConnectionFailure.Is(e))
        {
            await PrintJsonAsync(status: null, (e as TlsFailureException)?.Transcript, Stopwatch.GetElapsedTime(started), e);
            throw;
        }

        TimeSpan elapsed = Stopwatch.GetElapsedTime(started);
        if (asJson)
        {
            await PrintJsonAsync(result.Response.Status, result.Connection.Tls, elapsed, failure: null);
        }
        else
        {
            Print(peer, result, elapsed);
        }

        return result.Response.Status.IsSuccess ? ExitCode.Success : ExitCode.Failed;
    }

    private static void Print(RemoteAe peer, EchoResult result, TimeSpan elapsed)
    {
        string answer = $"{peer.CalledAe} at {peer.Endpoint} answered {result.Response.StatusText} in {elapsed.TotalMilliseconds:0} ms.";
        string security = result.Connection.Tls is { } tls
            ? $"TLS {tls.Version}, {tls.CipherSuite}, certificate {tls.PeerCertificate?.Subject ?? "none"}"
            : "No TLS: the connection was neither encrypted nor authenticated.";
        Console.WriteLine(Terminal.Clean(answer));
        Console.WriteLine(Terminal.Clean(security));
    }

    private static Task PrintJsonAsync(DimseStatus? status, TlsTranscript? tls, TimeSpan elapsed, Exception? failure)
    {
        var echo = new EchoJson(
            NetworkJsonContext.Schema,
            status?.ToString(),
            Math.Round(elapsed.TotalSeconds, digits: 4),
            tls?.Version,
            tls?.CipherSuite,
            tls?.PeerCertificate?.Subject,
            failure?.Message,
            ConnectionFailure.CauseOf(failure));
        return JsonOutput.WriteAsync(echo, NetworkJsonContext.Default.EchoJson);
    }
}
