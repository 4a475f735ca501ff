using System.Net.Security;
using System.Security.Cryptography.X509Certificates;
using MiniPacs.Pki;
using MiniPacs.Tls;

namespace MiniPacs.Server;

/// <summary>
/// The certificates that one HTTPS connection presented. The handshake proves only that the client has the key. Trust is judged
/// for each request, so that a refused client is told why, and a revocation reaches connections that are open.
/// </summary>
internal sealed class HttpsClient
{
    private static readonly TimeSpan VerdictLifetime = TimeSpan.FromSeconds(10);

    private volatile Verdict? verdict;

    public IReadOnlyList<Certificate> Chain { get; set; } = [];

    public bool HasFinishedHandshake { get; set; }

    /// <summary>What the platform's TLS presents to this client, if that is the one in use.</summary>
    public SslStreamCertificateContext? ServerCertificate { get; init; }

    /// <summary>Keeps the certificates that the platform's TLS has received.</summary>
    /// <returns>False, which fails the handshake, if the certificates cannot even be read.</returns>
    public bool TrySetChain(X509Certificate? leaf, X509Chain? others)
    {
        try
        {
            IEnumerable<X509Certificate> sent = leaf is null ? [] : [leaf, .. others?.ChainPolicy.ExtraStore ?? []];
            Chain = [.. sent.Select(certificate => Certificate.Parse(certificate.GetRawCertData())).Distinct()];
            return true;
        }
        catch (PkiException)
        {
            return false;
        }
    }

    /// <summary>Whether the chain is trusted now. A verdict is reused for a few seconds, unless the trust store has changed.</summary>
    public TrustResult Verify(TlsAcceptor tls)
    {
        TrustStore store = tls.TrustStore!;
        DateTimeOffset now = tls.Settings.Time.GetUtcNow();
        if (verdict is { } known && known.StillHolds(store, now))
        {
            return known.Result;
        }

        TrustResult result = store.Verify(Chain, new TrustRequest(CertificateRole.Client, now) { Policy = tls.Settings.CertificatePolicy });
        verdict = new Verdict(store, now, result);
        return result;
    }

    private sealed record Verdict(TrustStore Store, DateTimeOffset At, TrustResult Result)
    {
        public bool StillHolds(TrustStore store, DateTimeOffset now) => store == Store && (now - At).Duration() < VerdictLifetime;
    }
}
