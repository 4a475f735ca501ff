using System.Text;
using Org.BouncyCastle.Tls;
using Org.BouncyCastle.Tls.Crypto;

namespace MiniPacs.Tls;

/// <summary>Adds each connection's secrets to a file in the SSLKEYLOGFILE format, readable only by its owner.</summary>
internal sealed class KeyLog
{
    // One lock for all, since a server's acceptor and connector write to the same file.
    private static readonly Lock Gate = new();
    private readonly string path;

    private KeyLog(string path) => this.path = path;

    public static KeyLog Open(string path)
    {
        var log = new KeyLog(path);
        string? problem = log.TryAppend("");
        if (problem is not null)
        {
            throw new TlsSettingsException($"{problem} Name a file in a folder that you can write to.");
        }

        return log;
    }

    /// <summary>Returns what went wrong, if anything: a full disk here must not end a connection.</summary>
    public string? TryWrite(SecurityParameters parameters, TlsCrypto crypto, bool firstKeys)
    {
        if (!TlsUtilities.IsTlsV13(parameters.NegotiatedVersion))
        {
            return TryAppend(Line("CLIENT_RANDOM", parameters.MasterSecret));
        }

        string phase = firstKeys ? "HANDSHAKE_TRAFFIC_SECRET" : "TRAFFIC_SECRET_0";
        return TryAppend(Line("CLIENT_" + phase, parameters.TrafficSecretClient) + Line("SERVER_" + phase, parameters.TrafficSecretServer));

        // Extracting destroys a secret, so a copy is extracted.
        string Line(string label, TlsSecret secret) =>
            $"{label} {Convert.ToHexStringLower(parameters.ClientRandom)} " +
            $"{Convert.ToHexStringLower(crypto.AdoptSecret(secret).Extract())}\n";
    }

    private string? TryAppend(string lines)
    {
        var options = new FileStreamOptions { Mode = FileMode.Append, Access = FileAccess.Write, Share = FileShare.ReadWrite };
        if (!OperatingSystem.IsWindows())
        {
            options.UnixCreateMode = UnixFileMode.UserRead | UnixFileMode.UserWrite;
        }

        try
        {
            lock (Gate)
            {
                using var file = new FileStream(path, options);
                file.Write(Encoding.ASCII.GetBytes(lines));
            }

            return null;
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException or ArgumentException)
        {
            return $"Cannot write the key log '{path}': {e.Message}";
        }
    }
}
