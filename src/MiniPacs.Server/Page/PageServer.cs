using Microsoft.AspNetCore.Http;
using MiniPacs.Archive;
using MiniPacs.Pki;
using MiniPacs.Tls;

namespace MiniPacs.Server;

/// <summary>What the page says of the server itself. Only certificates are copied out of an identity, never its key.</summary>
internal static class PageServer
{
    public static Summary Describe(ServerContext context)
    {
        (string ours, string theirs) = (context.ExampleCommands[0], context.ExampleCommands[1]);
        TlsSummary? tls = context.Tls is { } acceptor
            ? new(acceptor.Settings.Profile.Name, acceptor.Offer.Versions, acceptor.Settings.ClientAuth.ToString().ToLowerInvariant())
            : null;
        return new Summary(context.Options.AeTitle, context.Endpoint.Port, tls, HasViewer: context.Options.Http!.Viewer is not null,
        [
            new("Send a simulated CT study", ExampleCommands.Simulating(context.Options, context.Endpoint)),
            new("Send a file", ours),
            new("Send a file with dcmtk", theirs),
        ]);
    }

    public static CertificateList Certificates(ServerContext context)
    {
        TlsAcceptor tls = context.Tls ?? throw new HttpProblem(StatusCodes.Status404NotFound, "This server does not use TLS.");
        (IReadOnlyList<Identity> identities, TrustStore? trust) = (tls.Identities, tls.TrustStore);
        return new CertificateList(
            [.. identities.Select(identity => identity.Chain.Select(JournalEntries.CertificateOf).ToArray())],
            [
                .. trust?.Certificates.Select(named => new Trusted(JournalEntries.CertificateOf(named), named.IsCa)) ?? [],
                .. trust?.Pins.Select(pin => new Trusted(JournalEntries.CertificateOf(pin), IsCa: false)) ?? [],
            ],
            [.. trust?.Crls.Select(crl => new Crl(crl.Issuer, crl.ThisUpdate, crl.NextUpdate, crl.Revoked.Count)) ?? []],
            tls.Settings.Trust?.UseSystemRoots ?? false,
            [.. tls.Problems(), .. trust?.Warnings ?? []]);
    }

    public sealed record Summary(string AeTitle, int Port, TlsSummary? Tls, bool HasViewer, Command[] Commands);

    public sealed record TlsSummary(string Profile, IReadOnlyList<string> Versions, string ClientAuth);

    public sealed record Command(string Label, string Line);

    public sealed record CertificateList(
        JournalCertificate[][] Identities, Trusted[] Trusted, Crl[] Crls, bool TrustsSystemRoots, string[] Warnings);

    public sealed record Trusted(JournalCertificate Certificate, bool IsCa);

    public sealed record Crl(string Issuer, DateTimeOffset ThisUpdate, DateTimeOffset? NextUpdate, int Revoked);
}
