using System.CommandLine;
using MiniPacs.Pki;
using MiniPacs.Tls;

namespace MiniPacs.CommandLine;

/// <summary>The TLS flags that all commands share.</summary>
/// <param name="role">The command's side.</param>
/// <param name="implied">TLS is on even without <c>--tls</c>.</param>
public sealed class TlsOptions(TlsRole role, bool implied = false)
{
    /// <summary>Where certificates are looked for when no flag names any.</summary>
    public const string DefaultFolder = "certs";

    // OpenSSL's lists have colons, and users paste them.
    private const string ListSeparators = ",:";

    public Option<bool> Tls { get; } = Flag.Switch("--tls", DescribeTlsFlag(role, implied));

    public Option<string[]> Certificate { get; } =
        Flag.Many("--cert", "FILE",
            "Our certificate and its intermediate CAs, as PEM, DER, PKCS#12 or JKS. Give several, and each peer gets one that fits.");

    public Option<string[]> Key { get; } =
        Flag.Many("--key", "FILE",
            "The private key of each --cert, in the same order. Leave it out if the certificate's file holds the key.");

    public Option<string?> KeyPasswordFile { get; } =
        Flag.One("--key-password-file", "FILE", $"The key's password. Otherwise it comes from {PasswordSource.KeyVariable}, or a prompt.");

    public Option<string[]> Trust { get; } =
        Flag.Many("--trust", "FILE-OR-DIR", "A CA whose certificates are trusted. Repeatable.");

    public Option<string[]> Pin { get; } =
        Flag.Many("--pin", "FILE", "Trust exactly this certificate of a peer, but nothing that it signs. Repeatable.");

    public Option<bool> TrustSystem { get; } = Flag.Switch("--trust-system", "Trust the operating system's root CAs too.");

    public Option<string[]> Crl { get; } = Flag.Many(
        "--crl", "FILE",
        "Refuse the certificates on this revocation list. Every CA that issues to peers then needs a current list. Repeatable.");

    public Option<string?> Profile { get; } = Flag.One(
        "--profile", "NAME",
        "The TLS profile: 8996 (default) or 8996-mod. Old devices may need bcp195-nd, bcp195-ex, bcp195, aes, basic or null.");

    public Option<string[]> Version { get; } =
        Flag.Many("--tls-version", "LIST", "TLS versions in place of the profile's, such as 1.2 or 1.2,1.3.");

    public Option<string[]> Cipher { get; } =
        Flag.Many("--cipher", "LIST", "Cipher suites in place of the profile's: IANA names, in order of preference.");

    public Option<string[]> Groups { get; } =
        Flag.Many("--groups", "LIST", "Key exchange groups in place of the profile's, such as X25519MLKEM768,secp256r1.");

    public Option<string?> ClientAuthentication { get; } = Flag.One("--client-auth", "require|optional|none", DescribeClientAuthFlag(role));

    public Option<string?> ExpectedName { get; } =
        Flag.One("--expect-name", "NAME", "The name that a server's certificate must have, in place of the host connected to.");

    public Option<bool> NoNameCheck { get; } =
        Flag.Switch("--no-name-check", "Skip the check of a server's host name. Its chain is still verified.");

    public Option<bool> StrictNames { get; } = Flag.Switch("--strict-names", "Refuse a server whose certificate has no host names.");

    public Option<bool> SendCaNames { get; } =
        Flag.Switch("--send-ca-names", "Tell the peer which CAs we trust, so that one with several certificates picks the right one.");

    public Option<string?> Sni { get; } =
        Flag.One("--sni", "NAME", "The server name to ask for (default: the host, unless that is an address).");

    public Option<bool> NoSni { get; } = Flag.Switch("--no-sni", "Do not tell the server which name we are calling (SNI).");

    public Option<string?> RequiredSni { get; } = Flag.One("--expect-sni", "NAME", "Refuse a client that asks for another server name.");

    public Option<string?> KeyLog { get; } =
        Flag.One("--keylog", "FILE", "Add TLS secrets to this file, so that Wireshark can decrypt the traffic.");

    public Option<string?> HandshakeTimeout { get; } =
        Flag.One("--handshake-timeout", "SECONDS", "How long a TLS handshake may take (default: 30).");

    /// <summary>All flags but <c>--tls</c>, in the order of the help.</summary>
    private Option[] Details =>
    [
        Certificate, Key, KeyPasswordFile, Trust, Pin, TrustSystem, Crl, SendCaNames,
        Profile, Version, Cipher, Groups, ClientAuthentication, .. NameFlags, KeyLog, HandshakeTimeout,
    ];

    private Option[] NameFlags => role switch
    {
        TlsRole.Client => ClientNameFlags,
        TlsRole.Server => [NoNameCheck, StrictNames, RequiredSni],
        _ => [.. ClientNameFlags, RequiredSni],
    };

    private Option[] ClientNameFlags => [ExpectedName, NoNameCheck, StrictNames, Sni, NoSni];

    /// <summary>The profile of this name, or the default one for null.</summary>
    /// <exception cref="CommandException">There is no such profile.</exception>
    public static TlsProfile ReadProfile(string? name)
    {
        if (name is null)
        {
            return TlsProfile.Default;
        }

        return TlsProfile.Find(name)
            ?? throw new CommandException($"'{name}' is not a TLS profile. Use one of: {string.Join(", ", TlsProfile.All)}.");
    }

    public void AddTo(Command command) => command.AddAll([Tls, .. Details]);

    /// <summary>The settings, or null without TLS.</summary>
    /// <exception cref="CommandException">The flags contradict each other, or are given without <c>--tls</c>.</exception>
    public TlsSettings? Read(ParseResult parsed)
    {
        if (IsOn(parsed))
        {
            return ReadSettings(parsed);
        }

        parsed.Forbid("has no effect without --tls, and nothing would be encrypted. Add --tls.", Details);
        return null;
    }

    /// <summary>The settings, whether or not <c>--tls</c> is given: for a command that has another reason to use TLS.</summary>
    public TlsSettings ReadSettings(ParseResult parsed) => ReadSettings(parsed, role);

    /// <summary>
    /// For <see cref="TlsRole.Both"/>: <paramref name="listen"/> turns on the server's side, and <c>--tls</c> the client's.
    /// </summary>
    public (TlsSettings? Server, TlsSettings? Client) ReadBoth(ParseResult parsed, Option<bool> listen)
    {
        bool isServer = parsed.GetValue(listen);
        bool isClient = parsed.GetValue(Tls);
        if (!isServer && !isClient)
        {
            parsed.Forbid($"has no effect without --tls or {listen.Name}, and nothing would be encrypted. Add one of them.", Details);
        }

        if (!isClient)
        {
            parsed.Forbid("has no effect without --tls.", ClientNameFlags);
        }

        if (!isServer)
        {
            parsed.Forbid($"has no effect without {listen.Name}.", ClientAuthentication, RequiredSni);
        }

        TlsSettings? server = isServer ? ReadSettings(parsed, TlsRole.Server) : null;
        TlsSettings? client = isClient ? ReadSettings(parsed, TlsRole.Client) : null;
        return (server, client);
    }

    private static string DescribeTlsFlag(TlsRole role, bool implied)
    {
        const string Defaults = "Without --cert and --trust, the certificates in ./certs are used.";
        if (implied)
        {
            return "Use TLS. This command always does.";
        }

        return role == TlsRole.Both ? $"Speak TLS with the server. {Defaults}" : $"Use TLS. {Defaults}";
    }

    private static string DescribeClientAuthFlag(TlsRole role) => role == TlsRole.Client
        ? "Whether we present a certificate. With none we never do, and with require it is an error to have none."
        : "Whether a client must present a certificate (default: require).";

    private bool IsOn(ParseResult parsed) => implied || parsed.GetValue(Tls);

    private TlsSettings ReadSettings(ParseResult parsed, TlsRole side)
    {
        parsed.ForbidBoth(ExpectedName, NoNameCheck);
        parsed.ForbidBoth(StrictNames, NoNameCheck);
        parsed.ForbidBoth(Sni, NoSni);
        PasswordSource password = PasswordSource.Standard(parsed.GetValue(KeyPasswordFile));
        ClientAuth? clientAuth = ReadClientAuth(parsed);
        DefaultCertificates? defaults = FindDefaults(parsed, side);
        var settings = new TlsSettings
        {
            IdentityFiles = ReadIdentities(parsed, side, defaults, clientAuth),
            Password = password,
            Trust = new TrustOptions
            {
                Paths = defaults is not null && NamesNoTrust(parsed) ? defaults.TrustPaths : parsed.All(Trust),
                PinPaths = parsed.All(Pin),
                CrlPaths = parsed.All(Crl),
                UseSystemRoots = parsed.GetValue(TrustSystem),
                Password = password,
            },
            Profile = ReadProfile(parsed.GetValue(Profile)),
            Versions = parsed.List(Version, ListSeparators),
            CipherSuites = parsed.List(Cipher, ListSeparators),
            Groups = parsed.List(Groups, ListSeparators),
            ClientAuth = clientAuth ?? ClientAuth.Require,
            ExpectedName = parsed.GetValue(ExpectedName),
            CheckName = !parsed.GetValue(NoNameCheck),
            StrictNames = parsed.GetValue(StrictNames),
            SendCaNames = parsed.GetValue(SendCaNames),
            ServerName = parsed.GetValue(Sni),
            SendServerName = !parsed.GetValue(NoSni),
            RequiredServerName = parsed.GetValue(RequiredSni),
            KeyLogFile = parsed.GetValue(KeyLog),
        };
        return settings with { HandshakeTimeout = parsed.Timeout(HandshakeTimeout) ?? settings.HandshakeTimeout };
    }

    private ClientAuth? ReadClientAuth(ParseResult parsed)
    {
        if (parsed.GetValue(ClientAuthentication) is not { } text)
        {
            return null;
        }

        return FlagValues.FindChoice<ClientAuth>(text)
            ?? throw new CommandException($"'{text}' is not a value of --client-auth. Use require, optional or none.");
    }

    /// <summary>The files in <c>./certs</c>, or null if the flags name others.</summary>
    private DefaultCertificates? FindDefaults(ParseResult parsed, TlsRole side)
    {
        if (!UsesDefaults(parsed, side))
        {
            return null;
        }

        // A server makes the folder if it is missing.
        DefaultCertificates defaults = DefaultCertificates.In(DefaultFolder);
        if (role != TlsRole.Server && !File.Exists(defaults.CaCertificate))
        {
            throw new CommandException(
                $"No certificates were named, and there is no '{defaults.CaCertificate}'. " +
                "Name the peer's CA with --trust (or its own certificate with --pin) and our certificate with --cert and --key, " +
                "or run in the folder where 'minipacs serve --tls' made ./certs.");
        }

        return defaults;
    }

    // A client that names only whom it trusts goes without a certificate. A server cannot, so it keeps its default one.
    private bool UsesDefaults(ParseResult parsed, TlsRole side)
    {
        bool namesIdentity = parsed.IsGiven(Certificate) || parsed.IsGiven(Key);
        return !namesIdentity && (side == TlsRole.Server || NamesNoTrust(parsed));
    }

    private bool NamesNoTrust(ParseResult parsed) => !parsed.IsGiven(Trust) && !parsed.IsGiven(Pin) && !parsed.GetValue(TrustSystem);

    private IdentityFiles[] ReadIdentities(ParseResult parsed, TlsRole side, DefaultCertificates? defaults, ClientAuth? clientAuth)
    {
        IdentityFiles[] named = ReadNamedIdentities(parsed);
        if (side == TlsRole.Server)
        {
            return defaults is null ? named : [new(defaults.ServerCertificate, defaults.ServerKey)];
        }

        // In a relay, --client-auth concerns the relay's own clients, and not its certificate towards the server.
        ClientAuth? ownAuth = role == TlsRole.Client ? clientAuth : null;
        if (ownAuth == ClientAuth.None && named.Length > 0)
        {
            throw new CommandException("--client-auth none presents no certificate, so --cert would have no effect. Give one of them.");
        }

        if (ownAuth != ClientAuth.None && defaults is not null)
        {
            return [new(defaults.ClientCertificate, defaults.ClientKey)];
        }

        if (ownAuth == ClientAuth.Require && named.Length == 0)
        {
            throw new CommandException("--client-auth require needs our certificate. Name it with --cert and --key.");
        }

        return named;
    }

    private IdentityFiles[] ReadNamedIdentities(ParseResult parsed)
    {
        string[] certificates = parsed.All(Certificate);
        string[] keys = parsed.All(Key);
        if (keys.Length > 0 && keys.Length != certificates.Length)
        {
            throw new CommandException(
                $"There are {certificates.Length} --cert and {keys.Length} --key. Give each certificate its key, in the same order; " +
                "a file that holds both can be named twice.");
        }

        return [.. certificates.Select((file, index) => new IdentityFiles(file, keys.ElementAtOrDefault(index)))];
    }
}
