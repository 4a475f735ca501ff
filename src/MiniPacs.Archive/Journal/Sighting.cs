using System.Security.Cryptography;
using System.Text;

namespace MiniPacs.Archive;

/// <summary>
/// The facts of one DICOM connection that tell who the peer was and how it fared. The latest of each kind outlasts its entry in the
/// journal. Any text in it may come from the peer.
/// </summary>
/// <param name="Address">The peer's address without the port. It is a host name if an outgoing connection to one failed.</param>
/// <param name="StartedAt">When the connection was accepted or made.</param>
/// <param name="Outcome">One of <see cref="AssociationOutcome"/>.</param>
public sealed record Sighting(string Address, DateTimeOffset StartedAt, string Outcome)
{
    private const int MaxNames = 16;
    private const int MaxMessageLength = 1024;

    public DateTimeOffset? EndedAt { get; init; }

    public bool Outgoing { get; init; }

    /// <summary>The peer's AE title: the calling one, or the called one if this side made the connection.</summary>
    public string? Title { get; init; }

    public string? TlsVersion { get; init; }

    /// <summary>Whether a TLS hello came from the client, be that the peer or this side.</summary>
    public bool HasTlsOffer { get; init; }

    /// <summary>The peer's own certificate, trusted or not, without its encoding.</summary>
    public JournalCertificate? Certificate { get; init; }

    /// <summary>The step that it had reached, as in the journal.</summary>
    public string? Step { get; init; }

    public string? Cause { get; init; }

    public string? Message { get; init; }

    public string? Remedy { get; init; }

    /// <summary>Whether an association was agreed, however it ended.</summary>
    public bool WasAccepted() => Outcome is not (AssociationOutcome.Failed or AssociationOutcome.Rejected);

    /// <summary>Null for an entry that is not of a DICOM connection, or is of a check.</summary>
    internal static Sighting? Of(AssociationRecord entry)
    {
        bool isStrayClient = entry is { OtherProtocol: true, CallingAe: null };
        if (entry.Protocol != "dicom" || isStrayClient || entry.FromCheck)
        {
            return null;
        }

        return new Sighting(StorableValue.Of(WithoutPort(entry.Peer)) ?? "", entry.StartedAt, entry.Outcome)
        {
            EndedAt = entry.EndedAt,
            Outgoing = entry.Outgoing,
            Title = StorableValue.Of(entry.Outgoing ? entry.CalledAe : entry.CallingAe),
            TlsVersion = entry.TlsVersion,
            HasTlsOffer = (entry.Outgoing ? entry.OwnOffer : entry.PeerOffer) is not null,
            Certificate = entry.PeerChain.Count == 0 ? null : Bounded(entry.PeerChain[0]),
            Step = entry.Step,
            Cause = entry.Cause,
            Message = StorableValue.Of(entry.Message, MaxMessageLength),
            Remedy = StorableValue.Of(entry.Remedy, MaxMessageLength),
        };
    }

    /// <summary>
    /// Equal for connections of which only the latest matters. A failure never replaces a success or another kind of failure, because
    /// a reader may find that it was somebody else's, or a port scan.
    /// </summary>
    internal string Key()
    {
        string ending = WasAccepted() ? "accepted" : $"{Outcome} {Step} {Cause}";
        string?[] parts =
        [
            Outgoing ? "out" : "in", Address, Title, HasTlsOffer ? "tls" : "plain", ending,
            Certificate?.Subject, .. Certificate?.Names ?? [],
        ];
        return Convert.ToHexStringLower(SHA256.HashData(Encoding.UTF8.GetBytes(string.Join('\0', parts))));
    }

    internal SightingPool Pool() => this switch
    {
        { Outgoing: true } => SightingPool.Outgoing,
        { Certificate: not null } when WasAccepted() => SightingPool.AcceptedWithCertificate,
        _ when WasAccepted() => SightingPool.Accepted,
        { Title: not null } => SightingPool.RefusedWithTitle,
        { Certificate: not null } => SightingPool.RefusedWithCertificate,
        _ => SightingPool.Anonymous,
    };

    private static string WithoutPort(string peer)
    {
        int colon = peer.LastIndexOf(':');
        return colon < 0 ? peer : peer[..colon].Trim('[', ']');
    }

    // A peer decides how long its certificate's texts are.
    private static JournalCertificate Bounded(JournalCertificate certificate) => certificate with
    {
        Subject = StorableValue.Of(certificate.Subject) ?? "",
        Issuer = StorableValue.Of(certificate.Issuer) ?? "",
        SerialNumber = StorableValue.Of(certificate.SerialNumber),
        Names = [.. certificate.Names.Take(MaxNames).Select(name => StorableValue.Of(name) ?? "")],
        Pem = null,
    };
}

/// <summary>Each pool has its own limit, so that a flood of one sort of caller displaces no other sort. The numbers are stored.</summary>
internal enum SightingPool
{
    Anonymous = 0,
    RefusedWithCertificate = 1,
    RefusedWithTitle = 2,
    Accepted = 3,
    AcceptedWithCertificate = 4,
    Outgoing = 5,
}
