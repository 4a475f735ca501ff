using MiniPacs.Archive;
using MiniPacs.Dicom;
using MiniPacs.Network;
using MiniPacs.Pki;
using MiniPacs.Tls;

namespace MiniPacs.Server;

/// <summary>Turns what the network and TLS layers know of a connection into the journal's own record.</summary>
internal static class JournalEntries
{
    /// <summary>The values of <see cref="AssociationRecord.Step"/>, in order. Plain DICOM has none of the TLS steps.</summary>
    public static IReadOnlyList<string> Steps { get; } =
        ["connect", "client-hello", "server-hello", "server-certificate", "client-certificate", "association", "transfer", "release"];

    public static AssociationRecord From(ConnectionRecord record)
    {
        var entry = new AssociationRecord(record.Id, record.Started, record.Peer?.ToString() ?? "unknown")
        {
            EndedAt = record.Ended,
            CallingAe = record.CallingAe,
            CalledAe = record.CalledAe,
            Outcome = OutcomeOf(record.Outcome, accepted: record.Accept is not null),
            Step = StepOf(record),
            Warnings = [.. record.Warnings, .. RefusedContextWarning(record)],
            ImplementationClassUid = record.Request?.User.ImplementationClassUid,
            ImplementationVersionName = record.Request?.User.ImplementationVersion,
            FromCheck = record.Request?.User.ImplementationVersion == Implementation.CheckVersionName,
            UserName = record.Request?.User.Identity?.Username,
            Contexts = [.. record.Request?.Contexts.Select(proposal => ContextOf(proposal, record.Accept)) ?? []],
            Counts = new JournalCounts { Requests = record.Requests, Refused = record.ObjectsRefused },
        };
        return entry.WithTls(record.Tls).WithFailure(record.Cause, record.Message, record.Remedy);
    }

    public static AssociationRecord FromFailure(string peer, Exception error, DateTimeOffset now)
    {
        var tls = error as TlsFailureException;
        var network = error as DicomNetworkException;
        ConnectionOutcome outcome = network?.Outcome ?? ConnectionOutcome.HandshakeFailed;
        var entry = new AssociationRecord(Guid.CreateVersion7(), now, peer)
        {
            EndedAt = now,
            Outcome = OutcomeOf(outcome, accepted: false),
            Step = StepBeforeAcceptance(tls?.Transcript, outcome),
        };
        return entry.WithTls(tls?.Transcript).WithFailure(tls?.Cause ?? network?.Cause, error.Message, tls?.Remedy ?? network?.Remedy);
    }

    /// <summary>The entry's warning about an object that was refused.</summary>
    public static string Refusal(DimseStatus status, string? reason) => $"Refused an object with status {status}: {reason}";

    /// <summary>The entry's warnings without those about refused objects, each of which was logged as it happened.</summary>
    public static IEnumerable<string> ToleratedIn(ConnectionRecord record) => [.. record.Tolerated, .. RefusedContextWarning(record)];

    public static JournalCertificate CertificateOf(Certificate certificate) =>
        new(certificate.Subject, certificate.Issuer, certificate.NotBefore, certificate.NotAfter)
        {
            SerialNumber = certificate.SerialNumber,
            Key = $"{certificate.KeyType.ToString().ToUpperInvariant()} {certificate.KeyBits}",
            Sha256 = certificate.Fingerprint,
            Names = certificate.Names,
            Pem = certificate.ToPem(),
        };

    private static AssociationRecord WithTls(this AssociationRecord entry, TlsTranscript? tls)
    {
        if (tls is null)
        {
            return entry;
        }

        // The server name is part of the client's offer, whichever side that is.
        bool peerIsClient = tls.PeerOffer is not null;
        return entry with
        {
            CallingAe = entry.CallingAe ?? PlainRequest.CallingTitle(tls.PlainRequest.Span),
            TlsVersion = tls.Version,
            CipherSuite = tls.CipherSuite,
            TlsGroup = tls.Group,
            PeerSubject = tls.PeerCertificate?.Subject,
            PeerOffer = OfferOf(tls.PeerOffer, tls.ServerName),
            OwnOffer = OfferOf(tls.LocalOffer, peerIsClient ? null : tls.ServerName),
            PeerChain = [.. tls.PeerChain.Select(CertificateOf)],
            OtherProtocol = tls.ClientSpokeOtherProtocol || OffersOnlyHttp(tls.PeerOffer),
            FromCheck = entry.FromCheck || tls.ClientIsProbe || PlainRequest.IsOfCheck(tls.PlainRequest.Span),
        };
    }

    private static bool OffersOnlyHttp(TlsOffer? offer) =>
        offer is { Alpn.Count: > 0 } && offer.Alpn.All(protocol => protocol is "h2" or "http/1.1" or "http/1.0");

    /// <summary>An exception's message is "[cause] facts remedy"; the journal keeps the three apart.</summary>
    private static AssociationRecord WithFailure(this AssociationRecord entry, string? cause, string? message, string? remedy)
    {
        string? facts = message?.Replace($"[{cause}] ", "", StringComparison.Ordinal);
        return entry with
        {
            Cause = cause,
            Message = remedy is null ? facts : facts?.Replace(" " + remedy, "", StringComparison.Ordinal),
            Remedy = remedy,
        };
    }

    private static JournalTlsOffer? OfferOf(TlsOffer? offer, string? serverName)
    {
        if (offer is null)
        {
            return null;
        }

        return new JournalTlsOffer(offer.Versions, offer.CipherSuites)
        {
            Groups = offer.Groups,
            SignatureSchemes = offer.SignatureSchemes,
            ServerName = serverName,
            Alpn = offer.Alpn,
        };
    }

    private static string OutcomeOf(ConnectionOutcome outcome, bool accepted) => outcome switch
    {
        ConnectionOutcome.Open => AssociationOutcome.Open,
        ConnectionOutcome.Released => AssociationOutcome.Released,
        ConnectionOutcome.Rejected => AssociationOutcome.Rejected,
        _ when accepted => AssociationOutcome.Aborted,
        _ => AssociationOutcome.Failed,
    };

    private static string StepOf(ConnectionRecord record) => record switch
    {
        { Outcome: ConnectionOutcome.Released } => "release",
        { Accept: not null } => "transfer",
        _ => StepBeforeAcceptance(record.Tls, record.Outcome),
    };

    private static string StepBeforeAcceptance(TlsTranscript? tls, ConnectionOutcome outcome)
    {
        if (outcome == ConnectionOutcome.Unreachable)
        {
            return "connect";
        }

        // The first names in the list are those of the values of TlsStep, in order. Plain DICOM starts where TLS is established.
        TlsStep reached = tls?.Step ?? TlsStep.Established;
        return Steps[(int)reached];
    }

    private static JournalContext ContextOf(ProposedContext proposal, AssociateAccept? accept)
    {
        ContextAnswer? answer = accept?.Contexts.FirstOrDefault(answer => answer.Id == proposal.Id);
        string result = answer?.Result switch
        {
            null => "not-answered",
            ContextResult.Accepted => "accepted",
            ContextResult.AbstractSyntaxNotSupported => "abstract-syntax-not-supported",
            ContextResult.TransferSyntaxesNotSupported => "transfer-syntaxes-not-supported",
            ContextResult.UserRejection => "user-rejection",
            _ => "no-reason",
        };
        string? acceptedSyntax = answer is { Result: ContextResult.Accepted } ? answer.TransferSyntax : null;
        return new JournalContext(proposal.Id, proposal.AbstractSyntax, proposal.TransferSyntaxes, result, acceptedSyntax);
    }

    /// <summary>
    /// Senders propose far more than they use, so refused contexts are worth a word only when nothing came of the association.
    /// </summary>
    /// <returns>One warning, about the first refused context, or none.</returns>
    private static string[] RefusedContextWarning(ConnectionRecord record)
    {
        bool endedUnused = record.Ended is not null && record.Requests == 0;
        if (!endedUnused)
        {
            return [];
        }

        ContextAnswer? refused = record.Accept?.Contexts.FirstOrDefault(answer => answer.Result != ContextResult.Accepted);
        ProposedContext? proposal = record.Request?.Contexts.FirstOrDefault(proposed => proposed.Id == refused?.Id);
        if (refused is null || proposal is null)
        {
            return [];
        }

        string name = UidRegistry.Describe(proposal.AbstractSyntax);
        if (refused.Result == ContextResult.TransferSyntaxesNotSupported)
        {
            string syntaxes = string.Join(", ", proposal.TransferSyntaxes.Select(UidRegistry.Describe));
            return [$"No request was made, and {name} was refused in {syntaxes}. See --accept-syntax."];
        }

        bool isPrivate = UidRegistry.NameOf(proposal.AbstractSyntax) is null;
        string remedy = isPrivate ? " A private storage class needs --accept-unknown." : "";
        return [$"No request was made, and the SOP class {name} was refused.{remedy}"];
    }
}
