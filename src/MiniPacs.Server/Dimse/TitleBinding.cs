using MiniPacs.Network;
using MiniPacs.Pacs;
using MiniPacs.Pki;

namespace MiniPacs.Server;

/// <summary>
/// Ties a calling AE title to a client certificate, both ways: the title is taken only with a certificate that is bound
/// to it, and the certificate only with a title that is bound to it.
/// </summary>
public abstract record TitleBinding(string Title)
{
    /// <summary>Binds to any trusted certificate with this common name, DNS name or IP address, so it outlasts a renewal.</summary>
    public static TitleBinding ToName(string title, string name) => new NameBinding(title, name);

    /// <summary>Binds to the certificates in a file, which is read again when it changes.</summary>
    /// <exception cref="PkiException">The file holds no certificate.</exception>
    public static TitleBinding ToFile(string title, string file) => new FileBinding(title, file);

    /// <summary>The rejection of a calling title with this certificate, or null.</summary>
    internal static AssociateReject? Refusal(
        IReadOnlyList<TitleBinding> bindings, string title, Certificate? certificate, Action<string> warn)
    {
        string[] titlesOfCertificate = certificate is null
            ? []
            : [.. bindings.Where(binding => binding.Matches(certificate, warn)).Select(binding => binding.Title)];
        if (titlesOfCertificate.Contains(title))
        {
            return null;
        }

        if (titlesOfCertificate.Length > 0)
        {
            string titles = string.Join(" or ", titlesOfCertificate);
            return Reject($"The certificate {certificate} is bound to the title {titles}, but came with '{title}'.");
        }

        if (bindings.Any(binding => binding.Title == title))
        {
            string presented = certificate is null ? "none" : $"another, {certificate}";
            return Reject($"The title '{title}' is bound to a certificate, but came with {presented}.");
        }

        return null;
    }

    private protected abstract bool Matches(Certificate certificate, Action<string> warn);

    private static AssociateReject Reject(string explanation) => AssociateReject.UnknownCallingTitle with
    {
        Cause = AdmissionCauses.TitleMismatch,
        Explanation = explanation,
        LocalRemedy = "Correct the device, or the server's --ae-cert and --ae-name.",
    };

    private sealed record NameBinding(string Title, string Name) : TitleBinding(Title)
    {
        private protected override bool Matches(Certificate certificate, Action<string> warn) =>
            certificate.Names.Append(certificate.Name).Contains(Name, StringComparer.OrdinalIgnoreCase);
    }

    private sealed record FileBinding(string Title, string Path) : TitleBinding(Title)
    {
        private readonly Lock gate = new();
        private DateTime lastWritten = File.GetLastWriteTimeUtc(Path);
        private IReadOnlyList<Certificate> certificates = Certificate.LoadAll(Path);

        private protected override bool Matches(Certificate certificate, Action<string> warn)
        {
            lock (gate)
            {
                ReloadIfChanged(warn);
                return certificates.Contains(certificate);
            }
        }

        private void ReloadIfChanged(Action<string> warn)
        {
            DateTime written = File.GetLastWriteTimeUtc(Path);
            if (written == lastWritten)
            {
                return;
            }

            // The time is noted first, so that a bad file is warned of once and not for every association.
            lastWritten = written;
            try
            {
                certificates = Certificate.LoadAll(Path);
            }
            catch (PkiException e)
            {
                warn($"The title '{Title}' stays bound to its earlier certificate. {e.Message}");
            }
        }
    }
}
