namespace MiniPacs.Cli.Dcmtk;

/// <summary>Every flag of dcmtk 3.6.7 to 3.7.0. The parser, the help and docs/reference/dcmtk.md all follow this table.</summary>
internal static class FlagTable
{
    public static IReadOnlyList<FlagRow> Rows { get; } = [.. General(), .. Network(), .. Tls(), .. Receiving(), .. Sending()];

    public static string Name(this Tools tool) => tool.ToString().ToLowerInvariant();

    public static IEnumerable<FlagRow> For(Tools tool) => Rows.Where(row => row.Tools.HasFlag(tool));

    private static FlagRow[] General() =>
    [
        Do(Tools.All, "-h --help, --version, --arguments", "help, version, the expanded command line"),
        OneOf(Tools.All, "-q --quiet, -v --verbose, -d --debug, -ll --log-level LEVEL", "how much is logged"),
        Do(Tools.Storage, "+v --verbose-pc", "log the presentation contexts"),
        Refuse(Tools.All, "-lc --log-config FILE", "there is no log4cplus; use -ll and redirect stderr"),
    ];

    private static FlagRow[] Network() =>
    [
        Do(Tools.All, "-aet --aetitle TITLE", "our title; storescp accepts any called title"),
        Do(Tools.Clients, "-aec --call TITLE", "the peer's title"),
        OneOf(Tools.All, "-i4 --ipv4, -i6 --ipv6, -i0 --ip-auto", "IP version"),
        Do(Tools.Clients, "-to --timeout SECONDS", "time-out for connecting"),
        Do(Tools.All, "-ts --socket-timeout SECONDS, -ta --acse-timeout SECONDS, -td --dimse-timeout SECONDS",
            "time-outs; by default a peer may be silent for 10 minutes"),
        Do(Tools.All, "-pdu --max-pdu BYTES", "largest PDU to receive"),
        Do(Tools.Clients, "--repeat N, --abort", "repeat each request; abort instead of releasing"),
        Do(Tools.Storage, "-xf --config-file FILE PROFILE", "presentation contexts from a file"),
        Moot(Tools.Storage, "-up --uid-padding", "always so"),
        OneOf(Tools.Storage, "+u --enable-new-vr, -u --disable-new-vr", "keep UN, UT and later VRs, or turn them into OB"),
        Do(Tools.Storage, "+cl --compression-level LEVEL", "how hard to deflate, 0 to 9"),
        Do(Tools.Echoscu, "-pts --propose-ts N, -ppc --propose-pc N", "how many syntaxes and contexts to propose"),
    ];

    private static FlagRow[] Tls() =>
    [
        OneOf(Tools.Storescp, "-tls --disable-tls, +tls --enable-tls KEY CERT", "plain or TLS"),
        OneOf(Tools.Clients, "-tls --disable-tls, +tls --enable-tls KEY CERT, +tla --anonymous-tls",
            "plain, TLS, or TLS without a certificate"),
        OneOf(Tools.All, "+ps --std-passwd, +pw --use-passwd PASSWORD, -pw --null-passwd",
            "the key's password; +ps tries $MINIPACS_KEY_PASSWORD first"),
        Moot(Tools.All, "-pem --pem-keys, -der --der-keys", "formats are told by content"),
        Do(Tools.All, "+cf --add-cert-file FILE, +cd --add-cert-dir DIR", "whom to trust"),
        Do(Tools.All, "+crl --add-crl-file FILE", "a CRL; implies +crv"),
        OneOf(Tools.All, "+crv --enable-crl-vfy, +cra --enable-crl-all", "demand a CRL for the peer, or for its whole chain"),
        OneOf(
            Tools.All,
            "+pg --profile-8996, +pm --profile-8996-mod, +py --profile-bcp195-nd, +px --profile-bcp195, +pz --profile-bcp195-ex, " +
            "+pb --profile-basic, +pa --profile-aes, +pn --profile-null",
            "the profile; +pg by default"),
        Do(Tools.All, "+ph --list-profiles, +cc --list-ciphers, +cs --cipher NAME", "list profiles or suites; add a suite"),
        Moot(Tools.Storescp, "+dp --dhparam FILE", "DHE uses the groups of RFC 7919, and a warning says so"),
        Moot(Tools.All, "+rs --seed FILE, +ws --write-seed, +wf --write-seed-file FILE", "the system supplies the randomness"),
        OneOf(Tools.Storescp, "-rc --require-peer-cert, -vc --verify-peer-cert, -ic --ignore-peer-cert",
            "client certificate: required, optional, not asked for"),
        OneOf(Tools.Clients, "-rc --require-peer-cert, -ic --ignore-peer-cert", "verify the server, or do not"),
        OneOf(Tools.Storescp, "--no-sni, --expect-sni NAME", "refuse a client that asks for another name"),
        OneOf(Tools.Clients, "--no-sni, --request-sni NAME", "the server name to ask for"),
        OneOf(Tools.Echoscu, "+vc --verify-cert FILE, +rc --is-root-cert FILE", "judge a certificate's file; exit code 22 if it fails"),
    ];

    private static FlagRow[] Receiving() =>
    [
        OneOf(Tools.Storescp, "--single-process, --fork", "one association at a time, or many"),
        Do(Tools.Storescp, "--max-associations N", "reject any more"),
        OneOf(Tools.Storescp, Syntaxes.Spelling("+", "prefer") + ", +xi --implicit, +xa --accept-all", "the preferred transfer syntax"),
        Do(Tools.Storescp, "-pm --promiscuous", "accept unknown SOP classes"),
        Moot(Tools.Storescp, "-ac --access-full", "always so"),
        Refuse(Tools.Storescp, "+ac --access-control", "hosts.allow is not read; use a firewall or client certificates"),
        Refuse(Tools.Storescp, "-id --inetd", "run it as a service with a port of its own"),
        Do(Tools.Storescp, "-dhl --disable-host-lookup", "#r is an address, not a name"),
        Do(Tools.Storescp, "--refuse, --reject, --ignore, --abort-after, --abort-during", "misbehave, to test a sender"),
        Do(Tools.Storescp, "--sleep-after SECONDS, --sleep-during SECONDS", "sleep once for each object"),
        Do(Tools.Storescp, "-od --output-directory DIR", "an existing folder for the files"),
        OneOf(Tools.Storescp, "-B --normal, +B --bit-preserving", "check the data set against its command, or do not"),
        OneOf(Tools.Storescp, "+F --write-file, -F --write-dataset", "with or without a meta header"),
        OneOf(
            Tools.Storescp,
            "+t= --write-xfer-same, +te --write-xfer-little, +tb --write-xfer-big, +ti --write-xfer-implicit, +td --write-xfer-deflated",
            "convert uncompressed objects"),
        OneOf(Tools.Storescp, "+g= --group-length-recalc, +g --group-length-create, -g --group-length-remove", "group lengths"),
        OneOf(Tools.Storescp, "+e --length-explicit, -e --length-undefined", "lengths of sequences and items"),
        OneOf(Tools.Storescp, "-uc --retain-un, +uc --convert-un", "keep UN, or use the dictionary's VR"),
        Do(Tools.Storescp, "-p --padding-off", "drop trailing padding"),
        Refuse(Tools.Storescp, "+p --padding-create FILE-PAD ITEM-PAD", "files are not padded; run dcmconv from -xcr"),
        OneOf(Tools.Storescp, "-ss --sort-conc-studies PREFIX, -su --sort-on-study-uid PREFIX, -sp --sort-on-patientname",
            "a folder for each study"),
        OneOf(Tools.Storescp, "-uf --default-filenames, +uf --unique-filenames, -tn --timenames", "file names"),
        Do(Tools.Storescp, "-fe --filename-extension TEXT", "appended to each name"),
        Do(Tools.Storescp, "-xcr --exec-on-reception COMMAND, -xcs --exec-on-eostudy COMMAND, -xs --exec-sync",
            "run a command with #p #f #a #c #r filled in"),
        Do(Tools.Storescp, "-rns --rename-on-eostudy, -tos --eostudy-timeout SECONDS",
            "number a study's files when it ends; end it after a pause"),
    ];

    private static FlagRow[] Sending() =>
    [
        OneOf(Tools.Storescu, "+f --read-file, +fo --read-file-only, -f --read-dataset",
            "files with or without a meta header, with, without"),
        Do(Tools.Storescu, "+sd --scan-directories, +sp --scan-pattern PATTERN", "send the files of folders"),
        OneOf(Tools.Storescu, "-r --no-recurse, +r --recurse", "subfolders too"),
        OneOf(Tools.Storescu, "-rn --no-rename, +rn --rename", "append .done or .bad to each file"),
        OneOf(Tools.Storescu, Syntaxes.Spelling("-", "propose") + ", -xi --propose-implicit", "the transfer syntax to propose first"),
        Do(Tools.Storescu, "-R --required, +C --combine", "only the files' classes; one context for each class"),
        OneOf(Tools.Storescu, "-usr --user NAME, -kt --kerberos FILE, --saml FILE, --jwt FILE", "user identity"),
        OneOf(Tools.Storescu, "-pwd --password PASSWORD, -epw --empty-password", "the user's password"),
        Do(Tools.Storescu, "-rsp --pos-response", "demand an answer to the user identity"),
        Do(Tools.Storescu, "--max-send-pdu BYTES, -nh --no-halt", "largest PDU to send; go on after a failure"),
        Do(Tools.Storescu, "+II --invent-instance, +IR --invent-series N, +IS --invent-study N, +IP --invent-patient N",
            "send under invented UIDs and names"),
    ];

    private static FlagRow Do(Tools tools, string spelling, string note) => new(tools, Treatment.Honoured, spelling, note);

    private static FlagRow OneOf(Tools tools, string spelling, string note) => Do(tools, spelling, note) with { IsChoice = true };

    private static FlagRow Moot(Tools tools, string spelling, string note) => new(tools, Treatment.Moot, spelling, note);

    private static FlagRow Refuse(Tools tools, string spelling, string note) => new(tools, Treatment.Refused, spelling, note);
}
