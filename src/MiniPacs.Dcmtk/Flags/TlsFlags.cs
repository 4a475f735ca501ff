using MiniPacs.Pki;
using MiniPacs.Tls;

namespace MiniPacs.Dcmtk;

/// <summary>Turns dcmtk's TLS flags into our settings, with dcmtk's idea of trust.</summary>
internal static class TlsFlags
{
    /// <returns>Null for plain DICOM.</returns>
    public static TlsSettings? Read(DcmtkArguments given, DcmtkLog log, TimeSpan handshakeTimeout)
    {
        if (given.Choice("--disable-tls") == "--disable-tls")
        {
            given.Forbid("only allowed with --enable-tls", "--use-passwd", "--null-passwd", "--require-peer-cert", "--ignore-peer-cert");
            return null;
        }

        TlsProfile profile = ReadProfile(given);
        bool isServer = given.Tool == DcmtkTools.Storescp;
        if (isServer && given.Value("--dhparam") is { } parameters)
        {
            log.Warn($"'{parameters}' is not read: DHE uses the groups of RFC 7919, of 2048 bits or more");
        }

        ClientAuth peerCheck = ReadPeerCheck(given);
        TrustOptions? trust = peerCheck == ClientAuth.None ? null : ReadTrust(given, log);
        bool trustsNobody = trust is { Paths.Count: 0 };
        string? serverName = given.Value(isServer ? "--expect-sni" : "--request-sni");
        string[]? keyAndCertificate = given.Values("--enable-tls");
        string[] addedSuites = given.All("--cipher");
        return new TlsSettings
        {
            IdentityFiles = keyAndCertificate is [var key, var certificate] ? [new(certificate, key)] : [],
            Password = keyAndCertificate is null ? null : ReadPassword(given),
            Trust = trustsNobody ? null : trust,
            TrustStore = trustsNobody ? new TrustStore([]) : null,
            Profile = profile,
            CipherSuites = addedSuites.Length > 0 ? [.. profile.Offer.CipherSuites, .. addedSuites] : [],
            CertificatePolicy = ReadPolicy(given, profile),
            ClientAuth = peerCheck,
            VerifyServer = trust is not null,
            CheckName = false,
            RequiredServerName = isServer ? serverName : null,
            ServerName = isServer ? null : serverName,
            SendServerName = serverName is not null,
            HandshakeTimeout = handshakeTimeout,
        };
    }

    private static TlsProfile ReadProfile(DcmtkArguments given)
    {
        // Each flag's name ends in that of one of our profiles.
        string flag = given.Choice("--profile-8996");
        TlsProfile profile = TlsProfile.Find(flag["--profile-".Length..])!;
        if (flag is "--profile-bcp195-ex" or "--profile-8996-mod")
        {
            given.Forbid($"not allowed with {flag}", "--cipher");
        }

        return profile;
    }

    private static ClientAuth ReadPeerCheck(DcmtkArguments given) => given.Choice("--require-peer-cert") switch
    {
        "--ignore-peer-cert" => ClientAuth.None,
        "--verify-peer-cert" => ClientAuth.Optional,
        _ => ClientAuth.Require,
    };

    /// <summary>dcmtk accepts weak keys and hashes unless one of the two current profiles is asked for by its flag.</summary>
    private static CertificatePolicy ReadPolicy(DcmtkArguments given, TlsProfile profile) => given.Chosen("--profile-8996") switch
    {
        "--profile-8996-mod" => profile.Policy,
        "--profile-8996" => profile.Policy with { MinimumHashBits = CertificatePolicy.Legacy.MinimumHashBits },
        _ => CertificatePolicy.Legacy with { ToleratesKeyUsage = profile.IsRetired },
    };

    private static PasswordSource ReadPassword(DcmtkArguments given)
    {
        string? password = given.Has("--null-passwd") ? "" : given.Value("--use-passwd");
        return password is null ? PasswordSource.Standard(option: "+pw", readsPipe: true) : PasswordSource.FromText(password);
    }

    private static TrustOptions ReadTrust(DcmtkArguments given, DcmtkLog log)
    {
        var paths = new List<string>();
        foreach (string path in given.All("--add-cert-file").Concat(given.All("--add-cert-dir")))
        {
            try
            {
                TrustStore content = TrustStore.Load(new() { Paths = [path] });
                paths.AddRange(Directory.Exists(path) ? TrustedPathsIn(path, content, log) : [path]);
            }
            catch (PkiException e)
            {
                // dcmtk goes on too, so a script that works with it may name files that are long gone.
                log.Warn($"unable to load certificates, ignoring: {e.Message}");
            }
        }

        if (paths.Count == 0)
        {
            log.Warn("no certificate is trusted, so every peer's will be refused: name its CA with +cf");
        }

        string[] crls = given.All("--add-crl-file");
        return new TrustOptions { Paths = paths, SuggestsPins = false, CrlPaths = crls, Revocation = ReadRevocation(given, crls) };
    }

    private static RevocationCheck ReadRevocation(DcmtkArguments given, string[] crls)
    {
        if (given.Has("--enable-crl-all"))
        {
            return RevocationCheck.Chain;
        }

        return given.Has("--enable-crl-vfy") || crls.Length > 0 ? RevocationCheck.Leaf : RevocationCheck.None;
    }

    /// <summary>
    /// dcmtk sees only the files that have OpenSSL's hashed names, so its users withdraw trust by removing such a link. Where a folder
    /// has hashed names, only those are trusted. Where it has none, all of it is.
    /// </summary>
    private static string[] TrustedPathsIn(string folder, TrustStore content, DcmtkLog log)
    {
        string[] hashed = [.. Directory.GetFiles(folder).Where(file => HasHashedName(file) && !IsBrokenLink(file))];
        if (hashed.Length == 0)
        {
            return [folder];
        }

        Certificate[] unhashed = [.. content.Certificates.Except(TrustStore.Load(new() { Paths = hashed }).Certificates)];
        if (unhashed.Length == 0)
        {
            return [folder];
        }

        log.Warn($"not trusted, for want of a hashed name in '{folder}': {string.Join(", ", unhashed)}");
        return hashed;
    }

    /// <summary>Such a name is like <c>1a2b3c4d.0</c> for a certificate, and <c>1a2b3c4d.r0</c> for a CRL.</summary>
    private static bool HasHashedName(string file)
    {
        if (Path.GetFileName(file).Split('.') is not [{ Length: 8 } hash, { Length: > 0 } number])
        {
            return false;
        }

        return hash.All(char.IsAsciiHexDigit) && number.TrimStart('r').All(char.IsAsciiDigit);
    }

    private static bool IsBrokenLink(string file) => new FileInfo(file).ResolveLinkTarget(returnFinalTarget: true) is { Exists: false };
}
