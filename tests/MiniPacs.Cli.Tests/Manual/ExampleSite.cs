using System.Text.RegularExpressions;

namespace MiniPacs.Cli.Tests.Manual;

/// <summary>
/// Stands in for the machines of one page's examples. Their hosts become loopback, their ports free ones, their system folders
/// temporary ones and their database a throwaway one. Nothing else in a command is changed.
/// </summary>
internal sealed partial class ExampleSite : IAsyncDisposable
{
    private const string DatabaseUrl = "postgres://pacs@db.example.org/pacs";
    private const string TlsPort = "2762";
    private const string PlainPort = "11112";

    private readonly TempFolder folder = new();
    private readonly Dictionary<string, int> ports = [];
    private PostgresCluster? postgres;
    private string database = DatabaseUrl;

    public TempFolder Folder => folder;

    public static async Task<ExampleSite> CreateAsync(IEnumerable<Example> examples)
    {
        var site = new ExampleSite();
        if (examples.Any(example => example.Code.Contains(DatabaseUrl, StringComparison.Ordinal)))
        {
            site.postgres = await PostgresCluster.StartAsync();
            site.database = await site.postgres.CreateDatabaseAsync();
        }

        Directory.CreateSymbolicLink(site.folder["sample-images"], Repo.SampleImages);
        return site;
    }

    /// <summary>A script or its expected output, as it has to read here.</summary>
    public string Translate(string text)
    {
        text = Listener().Replace(text, match => match.Value + MissingAddressFlags(match.Groups["flags"].Value));
        text = text.Replace("pacs.example.org", "localhost", StringComparison.Ordinal);

        // Beyond loopback the web port is always HTTPS. On loopback that has to be asked for.
        text = text.Replace("--http-bind ", "--https --http-bind ", StringComparison.Ordinal);
        text = Address().Replace(text, Loopback.Host);
        text = Port().Replace(text, match => FreePortFor(match.Value).Text());
        text = SystemFolder().Replace(text, match => folder.Path + match.Value);
        return text.Replace(DatabaseUrl, database, StringComparison.Ordinal);
    }

    /// <summary>The ports that a translated script names.</summary>
    public IEnumerable<int> PortsIn(string script) => ports.Values.Where(port => Regex.IsMatch(script, $@"\b{port}\b"));

    public async ValueTask DisposeAsync()
    {
        if (postgres is not null)
        {
            await postgres.DisposeAsync();
        }

        folder.Dispose();
    }

    /// <summary>By default a server takes a fixed port, and with TLS every address. These flags spell out that port, on loopback.</summary>
    private static string MissingAddressFlags(string flags)
    {
        string[] words = flags.Split(' ');
        string defaultPort = words.Contains("--tls") ? TlsPort : PlainPort;
        string port = words.Contains("--port") ? "" : $" --port {defaultPort}";
        string bind = words.Contains("--bind") ? "" : $" --bind {Loopback.Host}";
        return port + bind;
    }

    /// <summary>A server, a relay, or a check that waits for a person. A check with a command listens on loopback by itself.</summary>
    [GeneratedRegex(@"^minipacs (serve|relay|check client(?=.* --port))(?=(?<flags>.*))", RegexOptions.Multiline)]
    private static partial Regex Listener();

    [GeneratedRegex(@"\b(192\.0\.2\.\d+|0\.0\.0\.0)\b")]
    private static partial Regex Address();

    [GeneratedRegex(@"\b(2762|1111[2-4]|8080|8443)\b")]
    private static partial Regex Port();

    [GeneratedRegex(@"(?<=[\s""])/(backup|etc|mnt|srv)\b")]
    private static partial Regex SystemFolder();

    private int FreePortFor(string written)
    {
        if (!ports.TryGetValue(written, out int port))
        {
            port = Loopback.FreePort();
            ports[written] = port;
        }

        return port;
    }
}
