using System.Security.Cryptography;
using MiniPacs.Pki;

namespace MiniPacs.Pacs;

/// <summary>Keeps the PKCS#12 files of one device in step with its keys and certificates.</summary>
internal sealed class DevicePkcs12(Device device, BundleFolder folder, CaFolder ca, BundleOptions options)
{
    // The password may have to be typed at a device, so it has no characters that look alike. It has about 99 bits.
    private const string PasswordCharacters = "abcdefghjkmnpqrstuvwxyz23456789";
    private const int PasswordLength = 20;

    private bool IsWanted => device.Format is BundleFormat.Pkcs12 or BundleFormat.LegacyPkcs12;

    private bool IsLegacy => device.Format == BundleFormat.LegacyPkcs12;

    private string? SavedPassword => File.Exists(folder.PasswordFile) ? PkiFile.ReadText(folder.PasswordFile).Split('\r', '\n')[0] : null;

    /// <summary>Takes a key that has been deleted back out of the PKCS#12 file, so that the device needs no new one.</summary>
    public void RestoreKey(KeyFiles files)
    {
        if (!File.Exists(files.Key) && (Open(files, SavedPassword) ?? Open(files, options.Password)) is { } packed)
        {
            folder.WriteSecret(files.Key, packed.Key.ToPem());
        }
    }

    public void Update(KeyFiles files, CertifiedKey certified)
    {
        if (device.Format == BundleFormat.Pem)
        {
            folder.MoveAside(files.Pkcs12);
        }

        if (!IsWanted || certified is not { Key: { } key, Certificate: { } certificate })
        {
            return;
        }

        Identity identity = new Identity(key, [certificate]).WithIssuersFrom(ca.Chain);
        if (!IsCurrent(files, identity))
        {
            folder.MoveAside(files.Pkcs12);
            folder.WritePkcs12(files.Pkcs12, identity, options.Password ?? SavedPassword ?? SaveNewPassword(), IsLegacy);
        }
    }

    /// <summary>Call it when every file is updated. A saved password that has given way to the user's own would only mislead.</summary>
    public void MoveAsideOutdatedPassword()
    {
        bool isOutdated = IsWanted && options.Password is not null && options.Password != SavedPassword;
        if (isOutdated || device.Format == BundleFormat.Pem)
        {
            folder.MoveAside(folder.PasswordFile);
        }
    }

    private static Identity? Open(KeyFiles files, string? password)
    {
        if (password is null || !File.Exists(files.Pkcs12))
        {
            return null;
        }

        try
        {
            return Identity.Load(files.Pkcs12, keyFile: null, PasswordSource.FromText(password));
        }
        catch (PkiException)
        {
            return null;
        }
    }

    private bool IsCurrent(KeyFiles files, Identity identity)
    {
        if (!File.Exists(files.Pkcs12) || Pkcs12File.IsLegacy(files.Pkcs12) != IsLegacy)
        {
            return false;
        }

        // A file whose password was given to an earlier run only cannot be looked into. It is moved aside whenever a certificate is made.
        if ((options.Password ?? SavedPassword) is not { } password)
        {
            return true;
        }

        return Open(files, password)?.Chain.SequenceEqual(identity.Chain) ?? false;
    }

    private string SaveNewPassword()
    {
        string password = RandomNumberGenerator.GetString(PasswordCharacters, PasswordLength);
        folder.WriteSecret(folder.PasswordFile, password + "\n");
        return password;
    }
}
