using MiniPacs.Archive;
using MiniPacs.Tls;

namespace MiniPacs.Pacs;

/// <summary>Makes one line of the board from the connections of one caller.</summary>
/// <param name="title">Null if it is not known.</param>
/// <param name="device">Null if it is not listed.</param>
/// <param name="sightings">At least one, oldest first.</param>
/// <param name="attribution">What is known of the others.</param>
internal sealed class CallerHistory(string? title, Device? device, IReadOnlyList<Sighting> sightings, Attribution attribution)
{
    private const int MaxTitlesNamed = 5;

    private readonly Sighting latest = sightings[^1];

    public DeviceStatus Status(DateTimeOffset now)
    {
        DateTimeOffset? expires = OwnCertificate()?.NotAfter;
        string?[] notes = [AttributionNote(), ImpostorNote(), OtherDirectionNote()];
        var status = new DeviceStatus(device?.Name, title, latest.State())
        {
            LastSeen = sightings.Where(sighting => !sighting.FoundNobody()).Max(sighting => (DateTimeOffset?)TimeOf(sighting)),
            TlsVersion = latest.FailedBeforeAnswer() ? null : latest.TlsVersion,
            CertificateExpires = expires,
            CertificateState = expires is null ? null : CertificateState.Of(expires.Value, now),
            Address = latest.Address,
            ListedAsTls = device?.UsesTls,
            Notes = [.. notes.OfType<string>()],
        };
        if (latest.WasAccepted())
        {
            return status;
        }

        return status with { Cause = latest.CauseOfFailure(), Message = latest.Message, Remedy = latest.Remedy };
    }

    private static DateTimeOffset TimeOf(Sighting sighting) => sighting.EndedAt ?? sighting.StartedAt;

    private static string NameSome(List<string> titles)
    {
        string named = string.Join(", ", titles.Take(MaxTitlesNamed).Select(title => $"'{title}'"));
        return titles.Count > MaxTitlesNamed ? $"{named} and {titles.Count - MaxTitlesNamed} more" : named;
    }

    /// <summary>Anyone can make a certificate of any name, so one that was not trusted counts only if there is no other.</summary>
    private JournalCertificate? OwnCertificate()
    {
        Sighting[] presented = [.. sightings.Where(sighting => sighting.Certificate is not null && OtherDeviceIn(sighting) is null)];
        Sighting? credible = presented.LastOrDefault(IsCredible) ?? presented.LastOrDefault(sighting => sighting.FailedBeforeAnswer());
        return credible?.Certificate;
    }

    private bool IsCredible(Sighting sighting)
    {
        if (sighting.Outcome == AssociationOutcome.Rejected)
        {
            return device is null || attribution.TitleByCertificate(sighting) == title;
        }

        return sighting.WasAccepted() || sighting.Cause == Causes.Expired;
    }

    /// <summary>The listed device, if it is not this one, whose certificate came with a connection.</summary>
    private Device? OtherDeviceIn(Sighting sighting)
    {
        Device? named = attribution.DeviceNamedBy(sighting);
        return named == device ? null : named;
    }

    private string? AttributionNote()
    {
        if (title is null)
        {
            List<string> candidates = attribution.TitlesAt(latest.Address);
            string? certificate = latest.Certificate is null ? null : $"Its certificate is '{latest.Certificate.Subject}'. ";
            string guess = candidates.Count == 0 ? "It gave no title." : $"It gave no title. At its address: {NameSome(candidates)}.";
            return certificate + guess;
        }

        if (latest.Title == title || attribution.TitleByCertificate(latest) is not null)
        {
            return null;
        }

        List<string> others = attribution.TitlesAt(latest.Address).FindAll(other => other != title);
        string doubt = others.Count == 0 ? "" : $", which was also used by {NameSome(others)}";
        string given = latest.Title is null ? "no title" : $"the title '{latest.Title}', which is not listed";
        return $"The caller gave {given}, and is known only by its address {latest.Address}{doubt}.";
    }

    /// <summary>A title is only a claim. The device may as well have a new address or the wrong files, so its state stands.</summary>
    private string? ImpostorNote()
    {
        if (OtherDeviceIn(latest) is { } other)
        {
            return $"The certificate was that of '{other.Name}', whose title is '{other.AeTitle}'.";
        }

        bool wasRefusedAsListedHost = device?.Host is not null && !latest.Outgoing && !latest.WasAccepted();
        if (!wasRefusedAsListedHost)
        {
            return null;
        }

        bool isItsAddress = attribution.DevicesAt(latest.Address).Contains(device!)
            || sightings.Any(sighting => sighting.WasAccepted() && sighting.Address == latest.Address);
        return isItsAddress ? null : $"The call came from {latest.Address} and not from {device!.Host}, so this may be another machine.";
    }

    /// <summary>Many devices have separate settings for sending and for receiving.</summary>
    private string? OtherDirectionNote()
    {
        Sighting? other = sightings.LastOrDefault(sighting => sighting.Outgoing != latest.Outgoing);
        if (other is null || other.State() == latest.State())
        {
            return null;
        }

        string connection = other.Outgoing ? "The last connection to it" : "The last connection from it";
        return other.State() switch
        {
            DeviceState.Tls => $"{connection} was on TLS.",
            DeviceState.Plain => $"{connection} was plain.",
            _ => $"{connection} failed ({other.CauseOfFailure()}).",
        };
    }
}
