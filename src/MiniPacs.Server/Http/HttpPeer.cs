using System.Net;
using System.Security.Authentication;
using Microsoft.AspNetCore.Connections.Features;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Routing;
using MiniPacs.Archive;
using MiniPacs.Pki;

namespace MiniPacs.Server;

/// <summary>How a request and its sender are named in the log, the journal and the metrics.</summary>
internal static class HttpPeer
{
    private const string Protocol = "dicomweb";

    public static string Peer(this HttpContext http) =>
        NameOf(new IPEndPoint(http.Connection.RemoteIpAddress ?? IPAddress.None, http.Connection.RemotePort));

    public static string NameOf(IPEndPoint peer) => new IPEndPoint(peer.Address.Unmapped(), peer.Port).ToString();

    /// <summary>A socket that takes both families shows an IPv4 address as ::ffff:a.b.c.d.</summary>
    public static IPAddress Unmapped(this IPAddress address) => address.IsIPv4MappedToIPv6 ? address.MapToIPv4() : address;

    /// <summary>The pattern that the request matched, which holds nothing that the client chose.</summary>
    public static string Route(this HttpContext http) => (http.GetEndpoint() as RouteEndpoint)?.RoutePattern.RawText ?? "other";

    /// <summary>A new entry for the journal, with what is known of the connection.</summary>
    public static AssociationRecord JournalEntry(this HttpContext http, DateTimeOffset now)
    {
        ITlsHandshakeFeature? tls = http.Features.Get<ITlsHandshakeFeature>();
        IReadOnlyList<Certificate> chain = http.Features.Get<HttpsClient>()?.Chain ?? [];
        string? userAgent = http.Request.Headers.UserAgent.FirstOrDefault();
        return new AssociationRecord(Guid.CreateVersion7(), now, http.Peer())
        {
            Protocol = Protocol,
            TlsVersion = TlsVersionOf(tls),
            CipherSuite = tls?.NegotiatedCipherSuite?.ToString(),
            PeerSubject = chain.Count > 0 ? chain[0].Subject : null,
            PeerChain = [.. chain.Select(JournalEntries.CertificateOf)],
            ImplementationVersionName = userAgent is null ? null : Sanitizer.Shorten(userAgent),
        };
    }

    /// <summary>Puts a connection that was not admitted into the journal and the log.</summary>
    public static void RecordRefusal(this ServerContext context, AssociationRecord entry)
    {
        context.Archive.Journal.Record(entry with { Protocol = Protocol, EndedAt = context.Time.GetUtcNow() });
        string cause = entry.Cause is null ? "" : $"[{entry.Cause}] ";
        context.HttpLogger.AccessRefused(entry.Peer, $"{cause}{entry.Message} {entry.Remedy}");
    }

    // HTTPS offers no version but these two.
    private static string? TlsVersionOf(ITlsHandshakeFeature? tls) => tls?.Protocol switch
    {
        null => null,
        SslProtocols.Tls13 => "1.3",
        _ => "1.2",
    };
}
