using MiniPacs.Network;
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
        string[] allowed =
            certificate is null ? [] : [.. bindings.Where(binding => binding.Matches(certificate, warn)).Select(binding => binding.Title)];
        string? why = allowed.Contains(title) ? null
            : allowed.Length > 0
                ? $"The certificate {certificate} is bound to the title {string.Join(" or ", allowed)}, but came with '{title}'."
            : !bindings.Any(binding => binding.Title == title) ? null
            : $"The title '{title}' is bound to a certificate, but came with {(certificate is null ? "none" : $"another, {certificate}")}.";
        return why is null
            ? null
            : AssociateReject.UnknownCallingTitle with
            {
                Explanation = why + " Correct the device, or the server's --ae-cert and --ae-name.",
            };
    }

    private protected abstract bool Matches(Certificate certificate, Action<string> warn);

    private sealed record NameBinding(string Title, string Name) : TitleBinding(Title)
    {
        private protected override bool Matches(Certificate certificate, Action<string> warn) =>
            certificate.Names.Append(certificate.Name).Contains(Name, StringComparer.OrdinalIgnoreCase);
    }

    private sealed record FileBinding(string Title, string Path) : TitleBinding(Title)
    {
        private readonly Lock gate = new();
        private DateTime written = File.GetLastWriteTimeUtc(Path);
        private IReadOnlyList<Certificate> certificates = Certificate.LoadAll(Path);

        private protected override bool Matches(Certificate certificate, Action<string> warn)
        {
            lock (gate)
            {
                try
                {
                    if (File.GetLastWriteTimeUtc(Path) is var now && now != written)
                    {
                        written = now;
                        certificates = Certificate.LoadAll(Path);
                    }
                }
                catch (PkiException e)
                {
                    warn($"The title '{Title}' stays bound to its earlier certificate. {e.Message}");
                }

                return certificates.Contains(certificate);
            }
        }
    }
}
