using System.Net;
using Microsoft.AspNetCore.Http;

namespace MiniPacs.Server;

/// <summary>
/// Keeps out the pages of other sites, which a browser would otherwise let reach even a loopback port. They are known by their
/// Origin, or by their Host when they point a name of their own at this address.
/// </summary>
internal sealed class SiteRules(ServerContext context, HttpOptions options)
{
    private const string PreflightLifetimeSeconds = "600";

    private readonly HashSet<string> allowedOrigins = [.. options.Origins.Select(HttpOptions.OriginOf).OfType<string>()];

    public Task InvokeAsync(HttpContext http, RequestDelegate next)
    {
        HttpRequest request = http.Request;
        SetStrictDefaults(http.Response.Headers);

        // Only HTTP/1.0, which some health probes speak and no browser does, may leave the Host out.
        string host = request.Headers.Host.ToString();
        if (host.Length > 0 && !IsOwnHost(new HostString(host).Host, http.Connection))
        {
            throw Refuse(http, $"The Host {Sanitizer.Quote(host)} is not a name of this server. If it is one, add it with --http-host.");
        }

        // Behind a proxy that ends TLS, the URLs in an answer have to say https.
        if (request.Headers["X-Forwarded-Proto"] == "https")
        {
            request.Scheme = "https";
        }

        string origin = request.Headers.Origin.ToString();
        bool isCrossOrigin = origin.Length > 0 && !origin.Equals($"{request.Scheme}://{host}", StringComparison.OrdinalIgnoreCase);
        if (!isCrossOrigin)
        {
            return next(http);
        }

        AllowOrigin(http, origin);
        bool isPreflight = HttpMethods.IsOptions(request.Method) && request.Headers.AccessControlRequestMethod.Count > 0;
        if (isPreflight)
        {
            AnswerPreflight(http);
            return Task.CompletedTask;
        }

        return next(http);
    }

    private static void SetStrictDefaults(IHeaderDictionary headers)
    {
        headers.XContentTypeOptions = "nosniff";
        headers.CacheControl = "no-store";
        headers.ContentSecurityPolicy = "default-src 'none'; frame-ancestors 'none'";
        headers["Cross-Origin-Resource-Policy"] = "same-origin";
    }

    /// <summary>A browser sends a preflight request without credentials, so it is answered before they are asked for.</summary>
    private static void AnswerPreflight(HttpContext http)
    {
        IHeaderDictionary headers = http.Response.Headers;
        http.Response.StatusCode = StatusCodes.Status204NoContent;
        headers.AccessControlAllowMethods = "GET, HEAD, POST";
        headers.AccessControlAllowHeaders = Sanitizer.ForHeader(http.Request.Headers.AccessControlRequestHeaders.ToString());
        headers.AccessControlMaxAge = PreflightLifetimeSeconds;
        headers["Access-Control-Allow-Private-Network"] = "true";
    }

    /// <summary>Takes off the brackets of an IPv6 address and the final dot of a fully qualified name.</summary>
    private static string BareName(string host) => host.Trim('[', ']').TrimEnd('.');

    private static bool IsOwnAddress(string host, ConnectionInfo connection)
    {
        if (!IPAddress.TryParse(host, out IPAddress? address))
        {
            return false;
        }

        return IPAddress.IsLoopback(address) || address.Equals(connection.LocalIpAddress?.Unmapped());
    }

    // The port is not looked at: a tunnel or a container changes it, and it is no help to a foreign site.
    private bool IsOwnHost(string host, ConnectionInfo connection)
    {
        string name = BareName(host);
        return name.Equals("localhost", StringComparison.OrdinalIgnoreCase)
            || IsOwnAddress(name, connection)
            || IsConfiguredName(name)
            || IsInOwnCertificate(name);
    }

    private bool IsConfiguredName(string name) => options.HostNames.Select(BareName).Contains(name, StringComparer.OrdinalIgnoreCase);

    private bool IsInOwnCertificate(string name) => options.UsesTls && context.Tls!.ServerIdentities.Any(own => own.Leaf.Matches(name));

    private void AllowOrigin(HttpContext http, string origin)
    {
        if (!allowedOrigins.Contains(origin))
        {
            throw Refuse(
                http, $"Pages of the Origin {Sanitizer.Quote(origin)} may not use this server. To allow them, add it with --http-origin.");
        }

        IHeaderDictionary headers = http.Response.Headers;
        headers.AccessControlAllowOrigin = origin;
        headers.AccessControlAllowCredentials = "true";
        headers.AccessControlExposeHeaders = "Content-Disposition, Content-Location, Content-Range, ETag, Link, Location, Warning";
        headers.Vary = "Origin";
    }

    private HttpProblem Refuse(HttpContext http, string reason)
    {
        context.HttpLogger.AccessRefused(http.Peer(), reason);
        return new HttpProblem(StatusCodes.Status403Forbidden, reason);
    }
}
