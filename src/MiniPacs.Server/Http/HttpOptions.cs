using System.Net;
using MiniPacs.Tls;

namespace MiniPacs.Server;

/// <summary>Where HTTP is served, and to whom. Its timers and its limit on connections are those of the DICOM port.</summary>
/// <param name="Port">0 picks a free one.</param>
public sealed record HttpOptions(int Port)
{
    public const string TokenVariable = "MINIPACS_HTTP_TOKEN";

    private const int MinTokenLength = 16;
    private const int MaxTokenLength = 1024;
    private const long GiB = 1L << 30;

    public IPAddress Address { get; init; } = IPAddress.Loopback;

    /// <summary>Whether to serve HTTPS, with the server's identity. On any address but loopback it always is.</summary>
    public bool UsesTls
    {
        get => field || !IPAddress.IsLoopback(Address);
        init;
    }

    /// <summary>A secret that admits whoever presents it. With one, nobody is admitted without it or a trusted certificate.</summary>
    public string? Token { get; init; }

    /// <summary>The sites whose pages may call this server, such as <c>https://viewer.example.org</c>.</summary>
    public IReadOnlyList<string> Origins { get; init; } = [];

    /// <summary>Names that a request's Host may have, besides the server's own addresses and those in its certificate.</summary>
    public IReadOnlyList<string> HostNames { get; init; } = [];

    public long MaxRequestBytes { get; init; } = 64 * GiB;

    /// <summary>The folder of an unpacked OHIF build, to serve at <c>/viewer/</c>.</summary>
    public string? Viewer { get; init; }

    /// <summary>Null takes the limit of the DICOM port.</summary>
    internal int? MaxConnections { get; init; }

    /// <summary>The answer to a store lists every part, and is held in memory until the last.</summary>
    internal int MaxParts { get; init; } = 100_000;

    // The generated text would show the token.
    public override string ToString() => $"{Address} port {Port}";

    /// <summary>Every mistake in these options, each with its remedy.</summary>
    /// <param name="tls">The server's own settings, which HTTPS shares.</param>
    internal IEnumerable<string> Problems(TlsSettings? tls)
    {
        if (Port is < IPEndPoint.MinPort or > IPEndPoint.MaxPort)
        {
            yield return "--http takes a port from 0 to 65535.";
        }

        bool exposed = !IPAddress.IsLoopback(Address);
        if (UsesTls && tls is null)
        {
            yield return exposed
                ? $"Other machines can reach {Address}, so HTTP there needs HTTPS and a client certificate or token. "
                    + "Add --tls, or leave out --http-bind."
                : "--https uses the server's certificate. Add --tls.";
        }
        else if (exposed && Token is null && tls?.ClientAuth == ClientAuth.None)
        {
            yield return $"Other machines can reach {Address}, so HTTP there needs a client certificate or token. "
                + $"Leave out --client-auth none, or give a token with --http-token-file or in {TokenVariable}.";
        }

        if (Token is not null && !IsUsableToken(Token))
        {
            yield return $"The HTTP token (the first line of --http-token-file, else {TokenVariable}) must be "
                + $"{MinTokenLength} to {MaxTokenLength} ASCII characters without spaces. Make one with: openssl rand -hex 32";
        }

        if (Viewer is not null && ViewerBuild.ProblemWith(Viewer) is { } problem)
        {
            yield return problem;
        }

        foreach (string origin in Origins.Where(origin => OriginOf(origin) is null))
        {
            yield return $"--http-origin '{origin}' must be one site's scheme, host and port, "
                + "such as https://viewer.example.org or http://localhost:3000.";
        }

        foreach (string name in HostNames.Where(name => Uri.CheckHostName(name) == UriHostNameType.Unknown))
        {
            yield return $"--http-host '{name}' must be a host name or address without a port, such as pacs.example.org.";
        }
    }

    /// <summary>Whether a client with neither a certificate nor the token is served.</summary>
    internal bool AdmitsAnyone(TlsSettings? tls)
    {
        bool requiresCertificate = UsesTls && tls?.ClientAuth == ClientAuth.Require;
        return Token is null && IPAddress.IsLoopback(Address) && !requiresCertificate;
    }

    /// <summary>An origin as browsers spell it; null unless the text is a scheme, a host and perhaps a port, and nothing else.</summary>
    internal static string? OriginOf(string text)
    {
        if (!Uri.TryCreate(text, UriKind.Absolute, out Uri? uri))
        {
            return null;
        }

        bool isOrigin = uri is { Scheme: "http" or "https", PathAndQuery: "/", Fragment: "", UserInfo: "" };
        return isOrigin ? uri.GetLeftPart(UriPartial.Authority) : null;
    }

    private static bool IsUsableToken(string token)
    {
        bool isVisibleAscii = !token.AsSpan().ContainsAnyExceptInRange('!', '~');
        return isVisibleAscii && token.Length is >= MinTokenLength and <= MaxTokenLength;
    }
}
