using MiniPacs.Pki;

namespace MiniPacs.Pacs;

/// <summary>The README.txt of a bundle, for the engineer at the device. It has no date, so it changes only with the bundle.</summary>
internal static class BundleReadme
{
    public const string FileName = "README.txt";

    public static string Compose(Device device, BundleFolder folder, Certificate? certificate)
    {
        List<string> lines = [$"TLS files for {device.Name} (AE title {device.AeTitle})", ""];
        lines.AddRange(device.Format switch
        {
            BundleFormat.Pem => PemSteps(folder),
            BundleFormat.SigningRequest => RequestSteps(folder),
            _ => Pkcs12Steps(folder),
        });
        lines.Add($"- Install {BundleFolder.TrustName} as the trusted CA. With it the device recognizes its peers.");
        if (folder.Keys.Count > 1)
        {
            lines.Add("- The profile asks a server for both an RSA and an ECDSA certificate. If the device takes only one, use the first.");
        }

        lines.Add("- Check the device's clock, turn TLS on, and send an echo.");
        lines.Add("");
        if (device.Profile is { } profile)
        {
            lines.Add($"The TLS profile to choose is {profile.Title} ({profile.Clause}).");
        }

        if (certificate is not null)
        {
            string hosts = certificate.Names.Count > 0 ? $" is for {string.Join(", ", certificate.Names)}, and" : "";
            lines.Add($"The certificate{hosts} expires on {CaReport.Date(certificate.NotAfter)}.");
            lines.Add($"Its SHA-256 fingerprint is {certificate.Fingerprint}.");
        }

        if (device.Format != BundleFormat.SigningRequest)
        {
            lines.Add("Whoever has the key can pose as this device. Carry the files safely, and delete your copies afterwards.");
        }

        // Notepad on an old device needs the carriage returns.
        return string.Join("\r\n", lines).TrimEnd() + "\r\n";
    }

    private static IEnumerable<string> PemSteps(BundleFolder folder)
    {
        foreach (KeyFiles files in folder.Keys)
        {
            yield return $"- Install {Path.GetFileName(files.Certificate)} as the device's own certificate.";
            yield return $"- Install {Path.GetFileName(files.Key)} as its private key. It has no password.";
        }
    }

    private static IEnumerable<string> Pkcs12Steps(BundleFolder folder)
    {
        foreach (KeyFiles files in folder.Keys)
        {
            yield return $"- Import {Path.GetFileName(files.Pkcs12)} as the device's own certificate and key. If it wants .pfx, rename it.";
        }

        yield return File.Exists(folder.PasswordFile)
            ? $"- The password is in {BundleFolder.PasswordName}. Pass it on separately."
            : "- The administrator who made these files has chosen the password.";
        yield return "- The device does not need the .key file, or its own certificate as .pem. They are kept for renewing.";
    }

    private static IEnumerable<string> RequestSteps(BundleFolder folder)
    {
        yield return "- Have the device make a key (RSA, 2048 bits) and a signing request. Its subject does not matter.";
        yield return $"- Save the request in this folder as {Path.GetFileName(folder.RequestFile)}, and run 'minipacs site issue' again.";
        yield return $"- That writes {Path.GetFileName(folder.Keys[0].Certificate)}. Install it as the device's own certificate.";
    }
}
