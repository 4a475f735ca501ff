using System.CommandLine;
using System.Globalization;
using System.Net;
using MiniPacs.CommandLine;
using MiniPacs.Pki;
using MiniPacs.Server;

namespace MiniPacs.Cli.Serve;

/// <summary>Whether HTTP is served, where, and to whom.</summary>
internal sealed class HttpFlags : IServeFlags
{
    private readonly Option<string?> port =
        Flag.One("--http", "PORT", "Serve the web page, DICOMweb, WADO-URI, /api, probes and metrics on this port. 0 picks a free one.");
    private readonly Option<string?> bind = Flag.One(
        "--http-bind",
        "ADDR",
        "The address for --http (default: 127.0.0.1, whatever --bind says). " +
        "Beyond loopback it is HTTPS, needs --tls, and admits only a trusted certificate or the token.");
    private readonly Option<bool> https = Flag.Switch("--https", "Serve HTTPS on loopback too, with the certificate and trust of --tls.");
    private readonly Option<string?> token = Flag.One(
        "--http-token-file",
        "FILE",
        "Ask HTTP clients without a trusted certificate for the token on this file's first line " +
        $"(default: the variable {HttpOptions.TokenVariable}).");
    private readonly Option<string[]> origins =
        Flag.Many("--http-origin", "URL", "A site whose pages may call this server (CORS), such as http://localhost:3000. Repeatable.");
    private readonly Option<string[]> hosts =
        Flag.Many("--http-host", "NAME", "A further name under which HTTP clients reach this server, such as a proxy's. Repeatable.");
    private readonly Option<string?> maxRequest =
        Flag.One("--http-max-request", "BYTES", "The largest body of an HTTP request (default: 68719476736, which is 64 GiB).");
    private readonly Option<string?> viewer =
        Flag.One("--viewer", "DIR", "Serve the OHIF viewer in this folder at /viewer/. It is the folder dist of npm's package @ohif/app.");

    private Option[] FlagsThatNeedPort => [bind, https, token, origins, hosts, maxRequest, viewer];

    public void AddTo(Command command) => command.AddAll([port, .. FlagsThatNeedPort]);

    public ServerOptions Apply(ServerOptions options, ParseResult parsed)
    {
        if (parsed.Number(port, IPEndPoint.MinPort, IPEndPoint.MaxPort) is { } number)
        {
            return options with { Http = Read(parsed, new HttpOptions(number)) };
        }

        if (Array.Find(FlagsThatNeedPort, parsed.IsGiven) is { } useless)
        {
            throw new CommandException($"{useless.Name} does nothing without a port for HTTP. Add --http PORT.");
        }

        return options;
    }

    private HttpOptions Read(ParseResult parsed, HttpOptions defaults) => defaults with
    {
        Address = parsed.GetValue(bind) is { } address ? ListenerFlags.Resolve(bind.Name, address) : defaults.Address,
        UsesTls = parsed.GetValue(https),
        Token = PasswordSource.Given(parsed.GetValue(token), HttpOptions.TokenVariable)?.Trim(),
        Origins = parsed.List(origins),
        HostNames = parsed.List(hosts),
        Viewer = parsed.GetValue(viewer),
        MaxRequestBytes = ReadMaxRequest(parsed) ?? defaults.MaxRequestBytes,
    };

    private long? ReadMaxRequest(ParseResult parsed)
    {
        if (parsed.GetValue(maxRequest) is not { } text)
        {
            return null;
        }

        if (!long.TryParse(text, CultureInfo.InvariantCulture, out long bytes) || bytes < 1)
        {
            throw new CommandException($"{maxRequest.Name} takes a whole number of bytes, from 1, not '{text}'.");
        }

        return bytes;
    }
}
