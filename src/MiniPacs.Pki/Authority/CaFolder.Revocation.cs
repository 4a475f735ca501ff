using MiniPacs.IO;
using Org.BouncyCastle.Math;

namespace MiniPacs.Pki;

// Revoking, and the CRL.
public sealed partial class CaFolder
{
    /// <summary>Revokes the certificate and writes a new CRL.</summary>
    /// <returns>False if it had been revoked before.</returns>
    public bool Revoke(Certificate certificate, RevocationReason reason = RevocationReason.Unspecified)
    {
        CheckIssued(certificate);
        return Revoke(_ => [CaIndex.EntryOf(certificate)], reason).Count > 0;
    }

    /// <summary>Revokes every certificate of a device in one step, and writes a new CRL.</summary>
    /// <param name="device">Its name, or else the file or serial number of one of its certificates.</param>
    /// <param name="reason">Those that are revoked already keep their date and reason.</param>
    /// <returns>The device's name, and the certificates that had not been revoked before.</returns>
    public (string Name, IReadOnlyList<CaEntry> Revoked) RevokeAll(string device, RevocationReason reason = RevocationReason.Unspecified)
    {
        // A name such as "ace" or "12" is a serial number too, and that may be another device's.
        if (ListNamed(device).Count > 0)
        {
            List<CaEntry> named = Revoke(index => index.Entries.Where(entry => IsNamed(entry, device)), reason);
            return (device, named);
        }

        Certificate found = Find(device);
        CheckIssued(found);
        List<CaEntry> revoked = Revoke(
            index => [.. index.Entries.Where(entry => IsNamed(entry, found.Name)), CaIndex.EntryOf(found)], reason);
        return (found.Name, revoked);
    }

    /// <summary>Writes <see cref="CrlFile"/> anew from the register. It is current for a year by default.</summary>
    public RevocationList UpdateCrl(DateTimeOffset? nextUpdate = null)
    {
        OpenKey();
        using FileLock held = BeginChange();
        return WriteCrl(ReadIndex(), nextUpdate);
    }

    /// <summary>The list in <see cref="CrlFile"/>, or null if there is none.</summary>
    public RevocationList? ReadCrl()
    {
        IReadOnlyList<RevocationList> crls = File.Exists(CrlFile) ? PkiFile.Read(CrlFile).Crls : [];
        return crls.Count > 0 ? crls[0] : null;
    }

    /// <summary>The choice is made under the lock, so that a certificate that is being issued meanwhile is not missed.</summary>
    private List<CaEntry> Revoke(Func<CaIndex, IEnumerable<CaEntry>> choose, RevocationReason reason)
    {
        OpenKey();
        using FileLock held = BeginChange();
        CaIndex index = ReadIndex();
        DateTimeOffset now = clock.GetUtcNow();
        List<CaEntry> revoked =
        [
            .. choose(index).DistinctBy(entry => entry.SerialNumber)
                .Where(entry => index.Find(entry.SerialNumber)?.RevokedAt is null)
                .Select(entry => entry with { RevokedAt = now, Reason = reason }),
        ];
        if (revoked.Count > 0)
        {
            revoked.ForEach(index.Put);
            index.Save();
        }

        WriteCrl(index, nextUpdate: null);
        return revoked;
    }

    private RevocationList WriteCrl(CaIndex index, DateTimeOffset? nextUpdate)
    {
        // The register or the counter may be lost or restored from a backup. That must neither undo a revocation nor lower the number.
        RevocationList? last = ReadOwnCrl();
        RestoreRevocations(index, last);
        BigInteger leastNumber = (last?.Number ?? BigInteger.Zero).Add(BigInteger.One);
        List<CrlLine> lines = CrlLinesOf(index, last);
        BigInteger number = TakeNumber(CrlNumberName, leastNumber, isTaken: _ => false);
        RevocationList crl = Issuer.SignCrl(lines, number, nextUpdate ?? clock.GetUtcNow() + Issuer.CrlLifetime, CrlFile);
        PkiFileWriter.Write(CrlFile, crl.ToPem(), overwrite: true);
        return crl;
    }

    /// <summary>What the register has revoked, what only the last CRL still knows of, and the revoked test certificate.</summary>
    private List<CrlLine> CrlLinesOf(CaIndex index, RevocationList? last)
    {
        const string TestSerial = DefectiveCertificates.RevokedSerialNumber;
        var lines = new List<CrlLine>();
        HashSet<string> accountedFor = [TestSerial];
        foreach (CaEntry entry in index.Entries)
        {
            accountedFor.Add(entry.SerialNumber);
            if (entry.RevokedAt is { } when && entry.SerialNumber != TestSerial)
            {
                Add(entry.SerialNumber, when, entry.Reason);
            }
        }

        foreach (RevokedCertificate listed in last?.Revocations ?? [])
        {
            if (!accountedFor.Contains(listed.SerialNumber))
            {
                Add(listed.SerialNumber, listed.When, RevocationReason.Unspecified);
            }
        }

        Add(TestSerial, Certificate.NotBefore, RevocationReason.Unspecified);
        return lines;

        void Add(string serial, DateTimeOffset when, RevocationReason reason) => lines.Add(new(new BigInteger(serial, 16), when, reason));
    }

    /// <summary>
    /// Enters in the register what the last CRL has revoked and the register has not. A hold is left out: with OpenSSL, marking its
    /// line as valid again is the way to lift it.
    /// </summary>
    private static void RestoreRevocations(CaIndex index, RevocationList? last)
    {
        Dictionary<string, RevokedCertificate> listed =
            last?.Revocations.Where(entry => !entry.IsHold).ToDictionary(entry => entry.SerialNumber) ?? [];
        CaEntry[] lost = [.. index.Entries.Where(entry => entry.RevokedAt is null && listed.ContainsKey(entry.SerialNumber))];
        foreach (CaEntry entry in lost)
        {
            RevokedCertificate revocation = listed[entry.SerialNumber];
            var reason = (RevocationReason)revocation.Reason;
            index.Put(entry with { RevokedAt = revocation.When, Reason = Enum.IsDefined(reason) ? reason : RevocationReason.Unspecified });
        }

        if (lost.Length > 0)
        {
            index.Save();
        }
    }

    private RevocationList? ReadOwnCrl()
    {
        try
        {
            return ReadCrl() is { } crl && crl.IsSignedBy(Certificate) ? crl : null;
        }
        catch (PkiException)
        {
            // A damaged list is about to be replaced.
            return null;
        }
    }
}
