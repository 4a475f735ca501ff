using MiniPacs.IO;
using MiniPacs.Pki;

namespace MiniPacs.Pacs;

/// <summary>Brings the bundles of a site up to date: for each device a folder with all that it needs for TLS.</summary>
public sealed class BundleIssuer : IDisposable
{
    private const string LockName = ".site.lock";

    private readonly DeviceList list;
    private readonly CaFolder ca;
    private readonly BundleOptions options;
    private readonly FileLock held;
    private readonly Revocations revocations;
    private readonly List<string> warnings = [];

    private BundleIssuer(DeviceList list, CaFolder ca, BundleOptions options, FileLock held)
    {
        this.list = list;
        this.ca = ca;
        this.options = options;
        this.held = held;
        revocations = new Revocations(ca);
    }

    /// <summary>Waits for any other run with this CA, and checks the CA and the output folder. It writes no bundle.</summary>
    /// <param name="list">The devices. Those without TLS get a bundle too, since it must be installed before they can move.</param>
    /// <param name="ca">The CA that signs.</param>
    /// <param name="options">Where and how to write.</param>
    /// <param name="waiting">Called if another run has to end first.</param>
    /// <param name="cancellationToken">Ends the wait.</param>
    /// <exception cref="PkiException">The CA cannot sign, or the output folder holds something that must not be written to.</exception>
    public static async Task<BundleIssuer> OpenAsync(
        DeviceList list, CaFolder ca, BundleOptions options, Action waiting, CancellationToken cancellationToken)
    {
        ca.CheckCanIssue();
        string lockFile = Path.Combine(ca.Folder, LockName);
        FileLock? held = FileLock.TryExclusive(lockFile);
        if (held is null)
        {
            waiting();
            held = await FileLock.WaitExclusiveAsync(lockFile, Timeout.InfiniteTimeSpan, cancellationToken);
        }

        try
        {
            var issuer = new BundleIssuer(list, ca, options, held!);
            issuer.CheckOutputFolder();
            return issuer;
        }
        catch
        {
            held!.Dispose();
            throw;
        }
    }

    /// <summary>One device's trouble is its result, and keeps no other from being done.</summary>
    public BundleResult Update(Device device)
    {
        try
        {
            return Update(device, new BundleFolder(device, options));
        }
        catch (Exception e) when (e is PkiException || FileFailure.Is(e))
        {
            return new BundleResult(BundleOutcome.Failed, e.Message);
        }
    }

    /// <summary>What needs attention beyond the devices' own results. Ask after the last of them.</summary>
    public IEnumerable<string> Warnings() => warnings.Concat(CaNearExpiry()).Concat(UnlistedBundles()).Distinct();

    public void Dispose() => held.Dispose();

    private static bool IsCaFolder(string path) => CaFolder.Exists(path) && File.Exists(Path.Combine(path, "private", "cakey.pem"));

    /// <summary>A file that may not be read is no reason to stop the whole run.</summary>
    private static Certificate? TryReadCertificate(string path)
    {
        try
        {
            return BundleFolder.ReadCertificate(path);
        }
        catch (PkiException)
        {
            return null;
        }
    }

    private void CheckOutputFolder()
    {
        string output = options.OutputFolder;
        if (File.Exists(output) || IsCaFolder(output))
        {
            throw new PkiException($"'{output}' is a file or a CA's folder. Name a folder for the bundles with --out.");
        }

        string[] obstacles =
            [.. list.Devices.SelectMany(device => Obstacles(device).Select(why => ControlCharacters.Escape($"row {device.Row}: {why}")))];
        if (obstacles.Length > 0)
        {
            throw new PkiException($"Nothing was written to '{output}':\n{string.Join('\n', obstacles)}");
        }

        PkiFileWriter.CheckTargets(overwrite: true, Path.Combine(output, LockName));
    }

    private IEnumerable<string> Obstacles(Device device)
    {
        var folder = new BundleFolder(device, options);
        if (folder.FindLink() is { } link)
        {
            return [$"'{link}' is a link, which could lead out of the output folder. Remove it."];
        }

        if (File.Exists(folder.Location) || IsCaFolder(folder.Location))
        {
            return [$"'{folder.Location}' is a file or a CA's folder. Move it, or name another folder with --out."];
        }

        // A mistyped --ca must not replace the certificates of a whole site.
        return folder.Keys
            .Where(files => TryReadCertificate(files.Certificate) is { } certificate && !ca.HasIssued(certificate))
            .Select(files => $"'{files.Certificate}' comes from another CA. Name that one with --ca, or a new folder with --out.");
    }

    private BundleResult Update(Device device, BundleFolder folder)
    {
        var certificates = new DeviceCertificates(device, folder, ca, revocations, options);
        var pkcs12 = new DevicePkcs12(device, folder, ca, options);
        var keys = new List<CertifiedKey>();
        foreach (KeyFiles files in folder.Keys)
        {
            if (device.Format == BundleFormat.SigningRequest)
            {
                keys.Add(certificates.FromRequest(files));
            }
            else
            {
                pkcs12.RestoreKey(files);
                keys.Add(certificates.WithOwnKey(files));
                pkcs12.Update(files, keys[^1]);
            }
        }

        pkcs12.MoveAsideOutdatedPassword();
        folder.RestrictSecrets();
        folder.WriteIfDifferent(folder.PathOf(BundleFolder.TrustName), string.Concat(ca.Chain.Select(one => one.ToPem())));
        folder.WriteIfDifferent(folder.PathOf(BundleReadme.FileName), BundleReadme.Compose(device, folder, keys[0].Certificate));
        foreach (CertifiedKey key in keys.Where(key => key is { Outcome: not BundleOutcome.Unchanged, Certificate: not null }))
        {
            warnings.AddRange(CaReport.Issued(ca, key.Certificate!).Warnings);
        }

        CertifiedKey foremost = keys.MaxBy(key => key.Outcome)!;
        BundleOutcome outcome = foremost.Outcome == BundleOutcome.Unchanged && folder.HasChanged ? BundleOutcome.Updated : foremost.Outcome;
        string note = outcome == BundleOutcome.Updated ? "The certificate is the same. Other files were written anew." : foremost.Note;
        return new BundleResult(outcome, note, keys.Min(key => key.Certificate?.NotAfter));
    }

    private IEnumerable<string> CaNearExpiry() => ca.Chain
        .Where(one => one.NotAfter < options.Time.GetUtcNow().AddDays(options.RenewalDays))
        .Select(one => $"The CA {one} expires on {CaReport.Date(one.NotAfter)}, and every device stops working then. " +
            "Extend it with 'minipacs ca renew DIR', and run this again.");

    /// <summary>Deleting a row takes no certificate out of use.</summary>
    private IEnumerable<string> UnlistedBundles()
    {
        HashSet<string> listed = new(list.Devices.Select(device => device.Name), StringComparer.OrdinalIgnoreCase);
        foreach (string folder in Directory.GetDirectories(options.OutputFolder).Order(StringComparer.Ordinal))
        {
            Certificate? certificate = TryReadCertificate(Path.Combine(folder, Path.GetFileName(folder) + ".pem"));
            bool isInUse = certificate is not null && ca.HasIssued(certificate) && !revocations.Cover(certificate)
                && certificate.IsValidAt(options.Time.GetUtcNow());
            if (isInUse && !listed.Contains(certificate!.Name))
            {
                yield return $"{certificate} is not in the list, so '{folder}' was left as it is. If the device is gone, revoke its " +
                    "certificates with 'minipacs ca revoke --all DIR NAME'.";
            }
        }
    }
}
