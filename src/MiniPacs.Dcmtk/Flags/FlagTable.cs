namespace MiniPacs.Dcmtk;

/// <summary>Every flag of dcmtk 3.6.7 to 3.7.0. The parser, the help and docs/reference/dcmtk.md all follow this table.</summary>
internal static class FlagTable
{
    public static IReadOnlyList<FlagRow> Rows { get; } = [.. General(), .. Network(), .. Tls(), .. Receiving(), .. Sending()];

    public static string Name(this DcmtkTools tool) => tool.ToString().ToLowerInvariant();

    public static IEnumerable<FlagRow> For(DcmtkTools tool) => Rows.Where(row => row.Tools.HasFlag(tool));

    private static FlagRow[] General() =>
    [
        Honour(DcmtkTools.All, "-h --help, --version, --arguments", "help, version, the expanded command line"),
        OneOf(DcmtkTools.All, "-q --quiet, -v --verbose, -d --debug, -ll --log-level LEVEL", "how much is logged"),
        Honour(DcmtkTools.Storage, "+v --verbose-pc", "log the presentation contexts"),
        Refuse(DcmtkTools.All, "-lc --log-config FILE", "there is no log4cplus; use -ll and redirect stderr"),
    ];

    private static FlagRow[] Network() =>
    [
        Honour(DcmtkTools.All, "-aet --aetitle TITLE", "our title; storescp accepts any called title"),
        Honour(DcmtkTools.Clients, "-aec --call TITLE", "the peer's title"),
        OneOf(DcmtkTools.All, "-i4 --ipv4, -i6 --ipv6, -i0 --ip-auto", "IP version"),
        Honour(DcmtkTools.Clients, "-to --timeout SECONDS", "time-out for connecting"),
        Honour(DcmtkTools.All, "-ts --socket-timeout SECONDS, -ta --acse-timeout SECONDS, -td --dimse-timeout SECONDS",
            "time-outs; by default a peer may be silent for 10 minutes"),
        Honour(DcmtkTools.All, "-pdu --max-pdu BYTES", "largest PDU to receive"),
        Honour(DcmtkTools.Clients, "--repeat N, --abort", "repeat each request; abort instead of releasing"),
        Honour(DcmtkTools.Storage, "-xf --config-file FILE PROFILE", "presentation contexts from a file"),
        Moot(DcmtkTools.Storage, "-up --uid-padding", "always so"),
        OneOf(DcmtkTools.Storage, "+u --enable-new-vr, -u --disable-new-vr", "keep UN, UT and later VRs, or turn them into OB"),
        Honour(DcmtkTools.Storage, "+cl --compression-level LEVEL", "how hard to deflate, 0 to 9"),
        Honour(DcmtkTools.Echoscu, "-pts --propose-ts N, -ppc --propose-pc N", "how many syntaxes and contexts to propose"),
    ];

    private static FlagRow[] Tls() =>
    [
        OneOf(DcmtkTools.Storescp, "-tls --disable-tls, +tls --enable-tls KEY CERT", "plain or TLS"),
        OneOf(DcmtkTools.Clients, "-tls --disable-tls, +tls --enable-tls KEY CERT, +tla --anonymous-tls",
            "plain, TLS, or TLS without a certificate"),
        OneOf(DcmtkTools.All, "+ps --std-passwd, +pw --use-passwd PASSWORD, -pw --null-passwd",
            "the key's password; +ps tries $MINIPACS_KEY_PASSWORD first"),
        Moot(DcmtkTools.All, "-pem --pem-keys, -der --der-keys", "formats are told by content"),
        Honour(DcmtkTools.All, "+cf --add-cert-file FILE, +cd --add-cert-dir DIR", "whom to trust"),
        Honour(DcmtkTools.All, "+crl --add-crl-file FILE", "a CRL; implies +crv"),
        OneOf(DcmtkTools.All, "+crv --enable-crl-vfy, +cra --enable-crl-all", "demand a CRL for the peer, or for its whole chain"),
        OneOf(
            DcmtkTools.All,
            "+pg --profile-8996, +pm --profile-8996-mod, +py --profile-bcp195-nd, +px --profile-bcp195, +pz --profile-bcp195-ex, " +
            "+pb --profile-basic, +pa --profile-aes, +pn --profile-null",
            "the profile; +pg by default"),
        Honour(DcmtkTools.All, "+ph --list-profiles, +cc --list-ciphers, +cs --cipher NAME", "list profiles or suites; add a suite"),
        Moot(DcmtkTools.Storescp, "+dp --dhparam FILE", "DHE uses the groups of RFC 7919, and a warning says so"),
        Moot(DcmtkTools.All, "+rs --seed FILE, +ws --write-seed, +wf --write-seed-file FILE", "the system supplies the randomness"),
        OneOf(DcmtkTools.Storescp, "-rc --require-peer-cert, -vc --verify-peer-cert, -ic --ignore-peer-cert",
            "client certificate: required, optional, not asked for"),
        OneOf(DcmtkTools.Clients, "-rc --require-peer-cert, -ic --ignore-peer-cert", "verify the server, or do not"),
        OneOf(DcmtkTools.Storescp, "--no-sni, --expect-sni NAME", "refuse a client that asks for another name"),
        OneOf(DcmtkTools.Clients, "--no-sni, --request-sni NAME", "the server name to ask for"),
        OneOf(DcmtkTools.Echoscu, "+vc --verify-cert FILE, +rc --is-root-cert FILE",
            "judge a certificate's file; exit code 22 if it fails"),
    ];

    private static FlagRow[] Receiving() =>
    [
        OneOf(DcmtkTools.Storescp, "--single-process, --fork", "one association at a time, or many"),
        Honour(DcmtkTools.Storescp, "--max-associations N", "reject any more"),
        OneOf(DcmtkTools.Storescp, SyntaxFlags.Spelling("+", "prefer") + ", +xi --implicit, +xa --accept-all",
            "the preferred transfer syntax"),
        Honour(DcmtkTools.Storescp, "-pm --promiscuous", "accept unknown SOP classes"),
        Moot(DcmtkTools.Storescp, "-ac --access-full", "always so"),
        Refuse(DcmtkTools.Storescp, "+ac --access-control", "hosts.allow is not read; use a firewall or client certificates"),
        Refuse(DcmtkTools.Storescp, "-id --inetd", "run it as a service with a port of its own"),
        Honour(DcmtkTools.Storescp, "-dhl --disable-host-lookup", "#r is an address, not a name"),
        Honour(DcmtkTools.Storescp, "--refuse, --reject, --ignore, --abort-after, --abort-during", "misbehave, to test a sender"),
        Honour(DcmtkTools.Storescp, "--sleep-after SECONDS, --sleep-during SECONDS", "sleep once for each object"),
        Honour(DcmtkTools.Storescp, "-od --output-directory DIR", "an existing folder for the files"),
        OneOf(DcmtkTools.Storescp, "-B --normal, +B --bit-preserving", "check the data set against its command, or do not"),
        OneOf(DcmtkTools.Storescp, "+F --write-file, -F --write-dataset", "with or without a meta header"),
        OneOf(
            DcmtkTools.Storescp,
            "+t= --write-xfer-same, +te --write-xfer-little, +tb --write-xfer-big, +ti --write-xfer-implicit, +td --write-xfer-deflated",
            "convert uncompressed objects"),
        OneOf(DcmtkTools.Storescp, "+g= --group-length-recalc, +g --group-length-create, -g --group-length-remove", "group lengths"),
        OneOf(DcmtkTools.Storescp, "+e --length-explicit, -e --length-undefined", "lengths of sequences and items"),
        OneOf(DcmtkTools.Storescp, "-uc --retain-un, +uc --convert-un", "keep UN, or use the dictionary's VR"),
        Honour(DcmtkTools.Storescp, "-p --padding-off", "drop trailing padding"),
        Refuse(DcmtkTools.Storescp, "+p --padding-create FILE-PAD ITEM-PAD", "files are not padded; run dcmconv from -xcr"),
        OneOf(DcmtkTools.Storescp, "-ss --sort-conc-studies PREFIX, -su --sort-on-study-uid PREFIX, -sp --sort-on-patientname",
            "a folder for each study"),
        OneOf(DcmtkTools.Storescp, "-uf --default-filenames, +uf --unique-filenames, -tn --timenames", "file names"),
        Honour(DcmtkTools.Storescp, "-fe --filename-extension TEXT", "appended to each name"),
        Honour(DcmtkTools.Storescp, "-xcr --exec-on-reception COMMAND, -xcs --exec-on-eostudy COMMAND, -xs --exec-sync",
            "run a command with #p #f #a #c #r filled in"),
        Honour(DcmtkTools.Storescp, "-rns --rename-on-eostudy, -tos --eostudy-timeout SECONDS",
            "number a study's files when it ends; end it after a pause"),
    ];

    private static FlagRow[] Sending() =>
    [
        OneOf(DcmtkTools.Storescu, "+f --read-file, +fo --read-file-only, -f --read-dataset",
            "files with or without a meta header, with, without"),
        Honour(DcmtkTools.Storescu, "+sd --scan-directories, +sp --scan-pattern PATTERN", "send the files of folders"),
        OneOf(DcmtkTools.Storescu, "-r --no-recurse, +r --recurse", "subfolders too"),
        OneOf(DcmtkTools.Storescu, "-rn --no-rename, +rn --rename", "append .done or .bad to each file"),
        OneOf(DcmtkTools.Storescu, SyntaxFlags.Spelling("-", "propose") + ", -xi --propose-implicit",
            "the transfer syntax to propose first"),
        Honour(DcmtkTools.Storescu, "-R --required, +C --combine", "only the files' classes; one context for each class"),
        OneOf(DcmtkTools.Storescu, "-usr --user NAME, -kt --kerberos FILE, --saml FILE, --jwt FILE", "user identity"),
        OneOf(DcmtkTools.Storescu, "-pwd --password PASSWORD, -epw --empty-password", "the user's password"),
        Honour(DcmtkTools.Storescu, "-rsp --pos-response", "demand an answer to the user identity"),
        Honour(DcmtkTools.Storescu, "--max-send-pdu BYTES, -nh --no-halt", "largest PDU to send; go on after a failure"),
        Honour(DcmtkTools.Storescu, "+II --invent-instance, +IR --invent-series N, +IS --invent-study N, +IP --invent-patient N",
            "send under invented UIDs and names"),
    ];

    private static FlagRow Honour(DcmtkTools tools, string spelling, string note) => new(tools, Treatment.Honoured, spelling, note);

    /// <summary>Flags that are honoured, and exclude each other.</summary>
    private static FlagRow OneOf(DcmtkTools tools, string spelling, string note) => Honour(tools, spelling, note) with { IsChoice = true };

    private static FlagRow Moot(DcmtkTools tools, string spelling, string note) => new(tools, Treatment.Moot, spelling, note);

    private static FlagRow Refuse(DcmtkTools tools, string spelling, string note) => new(tools, Treatment.Refused, spelling, note);
}
