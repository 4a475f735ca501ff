using MiniPacs.Archive;
using MiniPacs.Pki;
using MiniPacs.Tls;

namespace MiniPacs.Server;

/// <summary>What the page says of the server itself. Only certificates are copied out of an identity, never its key.</summary>
internal static class PageServer
{
    public static Summary Describe(ServerContext context)
    {
        ExampleCommands examples = context.ExampleCommands;
        Command[] commands =
        [
            new("Send a simulated CT study", examples.Simulation),
            new("Send a file", examples.Dicomsend),
            new("Send a file with dcmtk", examples.Storescu),
        ];
        TlsSummary? tls = context.Tls is null ? null : Summarize(context.Tls);
        bool hasViewer = context.Options.Http!.Viewer is not null;
        return new Summary(context.Options.AeTitle, context.Endpoint.Port, tls, hasViewer, commands);
    }

    public static CertificateList Certificates(ServerContext context)
    {
        TlsAcceptor tls = context.Tls ?? throw HttpProblem.NotFound("This server does not use TLS.");
        JournalCertificate[][] identities = [.. tls.Identities.Select(ChainOf)];
        bool trustsSystemRoots = tls.Settings.Trust?.UseSystemRoots ?? false;
        if (tls.TrustStore is not { } trust)
        {
            return new CertificateList(identities, Trusted: [], Crls: [], trustsSystemRoots, Warnings: [.. tls.Problems()]);
        }

        Trusted[] trusted =
        [
            .. trust.Certificates.Select(certificate => new Trusted(JournalEntries.CertificateOf(certificate), certificate.IsCa)),
            .. trust.Pins.Select(pin => new Trusted(JournalEntries.CertificateOf(pin), IsCa: false)),
        ];
        CrlSummary[] crls = [.. trust.Crls.Select(crl => new CrlSummary(crl.Issuer, crl.ThisUpdate, crl.NextUpdate, crl.Revoked.Count))];
        return new CertificateList(identities, trusted, crls, trustsSystemRoots, Warnings: [.. tls.Problems(), .. trust.Warnings]);
    }

    private static TlsSummary Summarize(TlsAcceptor tls) =>
        new(tls.Settings.Profile.Name, tls.Offer.Versions, tls.Settings.ClientAuth.ToString().ToLowerInvariant());

    private static JournalCertificate[] ChainOf(Identity identity) => [.. identity.Chain.Select(JournalEntries.CertificateOf)];

    public sealed record Summary(string AeTitle, int Port, TlsSummary? Tls, bool HasViewer, Command[] Commands);

    public sealed record TlsSummary(string Profile, IReadOnlyList<string> Versions, string ClientAuth);

    public sealed record Command(string Label, string Line);

    public sealed record CertificateList(
        JournalCertificate[][] Identities, Trusted[] Trusted, CrlSummary[] Crls, bool TrustsSystemRoots, string[] Warnings);

    public sealed record Trusted(JournalCertificate Certificate, bool IsCa);

    public sealed record CrlSummary(string Issuer, DateTimeOffset ThisUpdate, DateTimeOffset? NextUpdate, int Revoked);
}
