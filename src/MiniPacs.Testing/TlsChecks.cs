using MiniPacs.Harness.Checks;
using MiniPacs.Pki;

namespace MiniPacs.Testing;

/// <summary>The checks of <c>minipacs check</c>. A peer's faults are in the report; only wrong options throw.</summary>
public static class TlsChecks
{
    // In one case a client connects, shakes hands and echoes, and may take the whole timeout over each.
    private const int StepsPerClientCase = 3;

    /// <summary>Checks a server of your own. Nothing is stored on it.</summary>
    /// <exception cref="ArgumentException">The options cannot work. The message says why.</exception>
    public static Task<TlsCheckReport> CheckServerAsync(
        string host, int port, TlsCheckOptions options, CancellationToken cancellationToken = default)
    {
        var server = new ServerCheckOptions(host, port) { CalledAe = options.CalledAeTitle, CallingAe = options.CallingAeTitle };
        return RunAsync(server, options, cancellationToken);
    }

    /// <summary>Checks a client, by playing a server on loopback through one case after another.</summary>
    /// <param name="echo">Makes your client send one C-ECHO to this port. It may throw, as a client should when the server is
    /// false.</param>
    /// <param name="options">They must name the CA that the client trusts.</param>
    /// <param name="cancellationToken">Ends the run.</param>
    /// <exception cref="ArgumentException">The options cannot work. The message says why.</exception>
    public static Task<TlsCheckReport> CheckClientAsync(
        Func<int, CancellationToken, Task> echo, TlsCheckOptions options, CancellationToken cancellationToken = default)
    {
        var client = new ClientCheckOptions
        {
            Connect = (clientCase, caseToken) => echo(clientCase.Port, caseToken),
            CaseTimeout = options.Timeout * StepsPerClientCase,
            Watch = options.FallbackWatch,
        };
        return RunAsync(client, options, cancellationToken);
    }

    private static async Task<TlsCheckReport> RunAsync(CheckOptions peer, TlsCheckOptions options, CancellationToken cancellationToken)
    {
        try
        {
            CheckRequest request = Request(peer, options);
            ProgressLines? progress = options.Progress is null ? null : new ProgressLines(options.Progress);

            // This leaves the test framework's synchronization context, on which the checks would otherwise keep running.
            Task<CheckReport> run = Task.Run(() => request.RunAsync(progress, cancellationToken), CancellationToken.None);
            return new TlsCheckReport(await run.ConfigureAwait(false));
        }
        catch (Exception e)
        {
            OptionTranslation.ThrowIfWrongOption(e);
            throw;
        }
    }

    private static CheckRequest Request(CheckOptions peer, TlsCheckOptions options) => new(peer with
    {
        Profile = OptionTranslation.Profile(options.Profile),
        Identities = options.Certificate is null ? [] : [options.Certificate.Identity],
        Subject = options.Subject,
        ClientAuth = OptionTranslation.ClientAuth(options.ClientCertificates),
        Selection = new CheckSelection(options.Only, options.Skip),
        Timeout = options.Timeout,
        Pace = options.Pace,
    })
    {
        CaFolder = options.CaFolder,
        CaPassword = options.CaPassword is null ? null : PasswordSource.FromText(options.CaPassword),
        Trust = new TrustOptions { Paths = options.Trust },
        PeerHasCrl = options.PeerHasCrl,
        WaiversFile = options.WaiversFile,
        BaselineFile = options.BaselineFile,
    };

    private sealed class ProgressLines(IProgress<string> lines) : IProgress<CheckProgress>
    {
        public void Report(CheckProgress value) => lines.Report(value.ToString());
    }
}
