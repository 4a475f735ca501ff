using MiniPacs.Pki;

namespace MiniPacs.Tls;

/// <summary>A trust list, and the files in its folders that went into it.</summary>
internal sealed record TrustFiles(TrustStore Store, string[] FolderFiles)
{
    /// <param name="options">The paths.</param>
    /// <param name="old">The list in use, if this is a reload.</param>
    /// <exception cref="TlsSettingsException">A file that was of use no longer is.</exception>
    public static TrustFiles Load(TrustOptions options, TrustFiles? old)
    {
        // Nobody is at the terminal during a reload.
        PasswordSource? password = old is null ? options.Password : options.Password?.WithoutPrompt();
        TrustStore store = TrustStore.Load(options with { Password = password });
        string[] useful = [.. options.AllPaths.Where(Directory.Exists).SelectMany(Directory.GetFiles).Where(IsUseful)];

        // A folder may hold anything, so loading passes over a damaged file. That would lock out a CA's devices, or undo a revocation.
        if (old?.FolderFiles.Except(useful).FirstOrDefault(File.Exists) is { } damaged)
        {
            throw new TlsSettingsException($"'{damaged}' no longer holds a certificate or a CRL. Repair it, or delete it to do without.");
        }

        return new TrustFiles(store, useful);
    }

    /// <summary>What keeps peers out now, or soon will.</summary>
    public static IEnumerable<string> Warnings(TrustStore? store, DateTimeOffset now, CertificatePolicy policy) =>
        store is null ? [] : store.Problems(now, policy).Concat(CrlWarnings(store, now));

    /// <summary>Where CRLs are demanded, one that runs out locks out everyone. So its last tenth of life is warned of.</summary>
    private static IEnumerable<string> CrlWarnings(TrustStore store, DateTimeOffset now)
    {
        if (store.Revocation is not (RevocationCheck.Leaf or RevocationCheck.Chain))
        {
            yield break;
        }

        foreach (RevocationList crl in store.Crls)
        {
            if (!crl.HasBegunAt(now))
            {
                yield return $"The CRL of '{crl.Issuer}' is not valid before {crl.ThisUpdate:yyyy-MM-dd HH:mm} UTC, and vouches for " +
                    "nobody until then. Check the clock of this machine and of the CA.";
            }
            else if (crl.NextUpdate is { } end && IsInLastTenth(crl.ThisUpdate, end, now) && !HasSuccessor(crl, store))
            {
                string state = end < now
                    ? $"is out of date since {end:yyyy-MM-dd HH:mm} UTC, so"
                    : $"is current only until {end:yyyy-MM-dd HH:mm} UTC, and after that";
                yield return $"The CRL of '{crl.Issuer}' {state} all its certificates are refused. " +
                    "Replace it with a newer one (minipacs ca crl).";
            }
        }
    }

    private static bool IsInLastTenth(DateTimeOffset start, DateTimeOffset end, DateTimeOffset now) => end - now < (end - start) / 10;

    private static bool HasSuccessor(RevocationList crl, TrustStore store) =>
        store.Crls.Any(other => other.Issuer == crl.Issuer && other.NextUpdate > crl.NextUpdate);

    private static bool IsUseful(string path)
    {
        try
        {
            return !Path.GetFileName(path).StartsWith('.') && PkiFile.Read(path) is { Certificates.Count: > 0 } or { Crls.Count: > 0 };
        }
        catch (PkiException)
        {
            return false;
        }
    }
}
