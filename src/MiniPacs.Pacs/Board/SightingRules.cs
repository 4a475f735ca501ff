using System.Text.RegularExpressions;
using MiniPacs.Archive;
using MiniPacs.Tls;

namespace MiniPacs.Pacs;

/// <summary>What one connection means, whoever made it.</summary>
internal static partial class SightingRules
{
    private const string Unreachable = "unreachable";

    // The steps of the journal before and after a handshake.
    private const string ConnectStep = "connect";
    private const string AssociationStep = "association";

    public static string State(this Sighting sighting)
    {
        if (!sighting.WasAccepted())
        {
            return DeviceState.Failing;
        }

        return sighting.TlsVersion is null ? DeviceState.Plain : DeviceState.Tls;
    }

    /// <summary>The code for a connection that was not accepted. The journal has none for some.</summary>
    public static string CauseOfFailure(this Sighting sighting) =>
        sighting.FoundNobody() ? Unreachable : sighting.Cause ?? sighting.Outcome;

    /// <summary>Whether this side called, and no TCP connection came about.</summary>
    public static bool FoundNobody(this Sighting sighting) => sighting is { Outgoing: true, Step: ConnectStep, HasTlsOffer: false };

    public static bool FailedBeforeAnswer(this Sighting sighting) => sighting.Outcome == AssociationOutcome.Failed;

    /// <summary>The common name in the subject of its certificate, where a backslash escapes commas and itself.</summary>
    public static string? CommonName(this Sighting sighting)
    {
        const string Label = "CN=";
        string? attribute = SubjectAttribute().Matches(sighting.Certificate?.Subject ?? "")
            .Select(match => match.Value.TrimStart(' '))
            .FirstOrDefault(text => text.StartsWith(Label, StringComparison.Ordinal));
        return attribute is null ? null : Escape().Replace(attribute[Label.Length..], "$1");
    }

    /// <summary>A peer that stays silent or leaves, before or after a handshake, has not tried to do DICOM.</summary>
    public static bool IsAttempt(this Sighting sighting)
    {
        bool endedInHandshake = sighting.Step is not (ConnectStep or AssociationStep);
        bool hasTellingCause = sighting.Cause is not (null or Causes.Timeout or Causes.RefusedByPeer or Causes.ProtocolError);
        return sighting.Title is not null || endedInHandshake || hasTellingCause;
    }

    [GeneratedRegex(@"(?:\\.|[^,\\])+")]
    private static partial Regex SubjectAttribute();

    [GeneratedRegex(@"\\(.)")]
    private static partial Regex Escape();
}
