using System.Net;
using MiniPacs.Network;
using MiniPacs.Pacs;
using MiniPacs.Pki;
using MiniPacs.Tls;

namespace MiniPacs.Server;

/// <summary>Who may use which calling title, by the device list and by the titles that the settings bind to certificates.</summary>
internal sealed class CallerRules(ServerOptions options, HostAddresses addresses, Action<string> warn)
{
    /// <summary>The rejection of a caller, or null.</summary>
    public async ValueTask<AssociateReject?> RefusalAsync(
        DeviceList list, string title, ConnectionRecord connection, CancellationToken cancellationToken)
    {
        Device? device = list.FindInAnyCase(title);
        Certificate? certificate = connection.Tls?.PeerCertificate;
        bool cameOnPlainPort = options.Tls is not null && connection.Tls is null;
        if (cameOnPlainPort && await PlainRefusalAsync(device, title, connection, cancellationToken) is { } plainRefusal)
        {
            return plainRefusal;
        }

        // A binding in the settings takes the place of the list's, for a device whose certificate has another name.
        string boundTitle = device is null ? title : TitleInSettingsOf(device, list);
        if (TitleBinding.Refusal(options.TitleBindings, boundTitle, certificate, warn) is { } bindingRefusal)
        {
            return bindingRefusal;
        }

        bool isBoundInSettings = options.TitleBindings.Any(binding => binding.Title == boundTitle);
        bool certificateWasAskedFor = options.Tls is { ClientAuth: not ClientAuth.None } && !cameOnPlainPort;
        if (isBoundInSettings || !certificateWasAskedFor)
        {
            return null;
        }

        if (certificate is null && device is { UsesTls: false })
        {
            return await AddressRefusalAsync(device, connection, cancellationToken);
        }

        return CertificateRefusal(device, title, certificate, list);
    }

    private static AssociateReject? CertificateRefusal(Device? device, string title, Certificate? certificate, DeviceList list)
    {
        Device? owner = certificate is null ? null : list.FindByCommonName(certificate.Name);
        if (owner == device)
        {
            return null;
        }

        if (device is null)
        {
            return Reject(
                AdmissionCauses.TitleMismatch,
                $"The certificate {certificate} is bound to the title '{owner!.AeTitle}', but came with '{title}'.",
                $"Correct the title on the device, or in row {owner.Row} of the device list.");
        }

        string presented = certificate?.ToString() ?? "none";
        return Reject(
            AdmissionCauses.TitleMismatch,
            $"The title '{title}' is bound to the certificate '{device.Name}', but came with {presented}.",
            $"Install the device's own certificate, or correct the name in row {device.Row} of the device list.");
    }

    private static AssociateReject Reject(string cause, string explanation, string remedy) =>
        AssociateReject.UnknownCallingTitle with { Cause = cause, Explanation = explanation, LocalRemedy = remedy };

    /// <summary>The device's title as a binding in the settings spells it, if one does.</summary>
    private string TitleInSettingsOf(Device device, DeviceList list) =>
        options.TitleBindings.FirstOrDefault(binding => list.FindInAnyCase(binding.Title) == device)?.Title ?? device.AeTitle;

    private async ValueTask<AssociateReject?> PlainRefusalAsync(
        Device? device, string title, ConnectionRecord connection, CancellationToken cancellationToken)
    {
        if (device is null)
        {
            return Reject(
                AdmissionCauses.DeviceNotListed,
                $"'{title}' called on the plain port, and is not in the device list.",
                "If it may use that port, add a row with its title, its host, and no under tls.");
        }

        if (device.UsesTls)
        {
            return Reject(
                AdmissionCauses.TlsRequired,
                $"'{title}' called on the plain port, but row {device.Row} of the device list marks it for TLS.",
                "Turn on TLS at the device, and point it to the TLS port.");
        }

        return await AddressRefusalAsync(device, connection, cancellationToken);
    }

    private async ValueTask<AssociateReject?> AddressRefusalAsync(
        Device device, ConnectionRecord connection, CancellationToken cancellationToken)
    {
        IPAddress caller = connection.Peer?.Address ?? IPAddress.None;
        string facts = $"'{device.AeTitle}' called from {caller}, but row {device.Row} of the device list";
        const string Remedy = "If that is the device, put this address under host.";
        if (device.Host is null)
        {
            return Reject(AdmissionCauses.WrongAddress, $"{facts} has no host, and a plain device is known only by that.", Remedy);
        }

        IReadOnlyList<IPAddress> own = await addresses.ResolveAsync(device.Host, cancellationToken);
        if (own.Count == 0)
        {
            // The name server may be back in a moment, so the device is told to try again.
            return AssociateReject.TransientNoReason with
            {
                Cause = AdmissionCauses.WrongAddress,
                Explanation = $"{facts} has the host '{device.Host}', for which no address was found.",
                LocalRemedy = $"Check the name and the name server. {Remedy}",
            };
        }

        if (HostAddresses.Include(own, caller))
        {
            return null;
        }

        string host = IPAddress.TryParse(device.Host, out _) ? device.Host : $"{device.Host} ({string.Join(", ", own)})";
        return Reject(AdmissionCauses.WrongAddress, $"{facts} has the host {host}.", Remedy);
    }
}
