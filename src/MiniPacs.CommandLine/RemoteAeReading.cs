using System.CommandLine;
using MiniPacs.Client;

namespace MiniPacs.CommandLine;

public static class RemoteAeReading
{
    /// <summary>The peer that the command line names. Its warnings are printed.</summary>
    public static RemoteAe ReadPeer(this PeerOptions flags, ParseResult parsed)
    {
        var settings = flags.Read(parsed);
        return new RemoteAe(settings.Endpoint, settings.CallingAe, settings.CalledAe)
        {
            Association = settings.Association,
            OnWarning = warning => Terminal.Warning(Terminal.Clean(warning)),
        };
    }
}
