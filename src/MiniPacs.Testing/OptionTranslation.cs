using MiniPacs.Dicom;
using MiniPacs.Harness.Faults;
using MiniPacs.Pacs;
using MiniPacs.Pki;
using MiniPacs.Tls;

namespace MiniPacs.Testing;

/// <summary>Translates between this package's options and those of the assemblies behind it, whose types users cannot name.</summary>
internal static class OptionTranslation
{
    public static TlsProfile Profile(string name)
    {
        TlsProfile? profile = TlsProfile.Find(name);
        if (profile is null)
        {
            throw new ArgumentException($"'{name}' is not a TLS profile. Use one of: {string.Join(", ", TlsProfile.All)}.");
        }

        return profile;
    }

    public static TransferSyntax Syntax(string text)
    {
        if (!TransferSyntax.TryParse(text, out TransferSyntax? syntax))
        {
            throw new ArgumentException($"'{text}' is not a transfer syntax. Give its UID, such as 1.2.840.10008.1.2.1.");
        }

        return syntax;
    }

    public static Fault[] Faults(IEnumerable<string> specs)
    {
        try
        {
            return [.. specs.Select(Fault.Parse)];
        }
        catch (FormatException e)
        {
            throw new ArgumentException(e.Message, e);
        }
    }

    public static ClientAuth ClientAuth(ClientCertificates mode) => mode switch
    {
        ClientCertificates.Optional => Tls.ClientAuth.Optional,
        ClientCertificates.None => Tls.ClientAuth.None,
        _ => Tls.ClientAuth.Require,
    };

    /// <summary>If a failure comes from the user's options, throws it as an exception that the user can name.</summary>
    public static void ThrowIfWrongOption(Exception e)
    {
        if (e is PkiException or TlsSettingsException or ServerSettingsException)
        {
            throw new ArgumentException(e.Message, e);
        }
    }
}
