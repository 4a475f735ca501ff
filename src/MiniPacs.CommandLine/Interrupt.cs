using System.Runtime.InteropServices;

namespace MiniPacs.CommandLine;

/// <summary>The first Ctrl-C or SIGTERM asks a command to finish; the second ends the process at once.</summary>
public sealed class Interrupt : IDisposable
{
    private const int SigInt = 2;
    private const nint SigDefault = 0;
    private const nint SigIgnore = 1;

    // This is room for any system's struct sigaction, which begins with the handler.
    private const int SigactionWords = 32;

    private readonly CancellationTokenSource source = new();
    private readonly PosixSignalRegistration[] registrations;

    public Interrupt()
    {
        // A script's background job starts with SIGINT ignored, and .NET would leave it so: kill -INT would never stop the server.
        if (!OperatingSystem.IsWindows() && IsIgnored(SigInt))
        {
            _ = Signal(SigInt, SigDefault);
        }

        registrations =
            [PosixSignalRegistration.Create(PosixSignal.SIGINT, Handle), PosixSignalRegistration.Create(PosixSignal.SIGTERM, Handle)];
    }

    public CancellationToken Token => source.Token;

    public void Dispose()
    {
        foreach (PosixSignalRegistration registration in registrations)
        {
            registration.Dispose();
        }

        source.Dispose();
    }

    private static bool IsIgnored(int signal)
    {
        nint[] action = new nint[SigactionWords];
        bool isRead = ReadAction(signal, replacement: 0, action) == 0;
        return isRead && action[0] == SigIgnore;
    }

    [DllImport("libc", EntryPoint = "sigaction")]
    private static extern int ReadAction(int signal, nint replacement, [Out] nint[] action);

    [DllImport("libc", EntryPoint = "signal")]
    private static extern nint Signal(int signal, nint handler);

    private void Handle(PosixSignalContext context)
    {
        // Cancelling the signal keeps the process alive. The second signal is let through.
        context.Cancel = !source.IsCancellationRequested;
        _ = source.CancelAsync();
    }
}
