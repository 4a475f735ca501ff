using System.Globalization;
using System.Net;
using MiniPacs.Pki;
using MiniPacs.Tls;

namespace MiniPacs.Server;

/// <summary>Command lines that reach a server, when typed in its working folder.</summary>
/// <param name="Dicomsend">Sends a sample image with dicomsend.</param>
/// <param name="Storescu">Sends that image with dcmtk's storescu.</param>
/// <param name="Simulation">Sends a simulated study with dicomsend.</param>
public sealed record ExampleCommands(string Dicomsend, string Storescu, string Simulation)
{
    private const string SampleImage = "sample-images/IM000001";

    internal static ExampleCommands For(ServerOptions options, IPEndPoint endpoint)
    {
        string[] address = [HostOf(endpoint.Address), endpoint.Port.ToString(CultureInfo.InvariantCulture)];
        string image = FindSampleImage() ?? "FILE";
        List<string> dicomsend = DicomsendWithFlags(options);
        return new ExampleCommands(
            Dicomsend: Join([.. dicomsend, .. address, image]),
            Storescu: Join([.. StorescuWithFlags(options), .. address, image]),
            Simulation: Join([.. dicomsend, "--simulate", "CT", "--count", "20", .. address]));
    }

    private static string? FindSampleImage()
    {
        string[] places = [SampleImage, Path.Combine(AppContext.BaseDirectory, SampleImage)];
        return Array.Find(places, File.Exists);
    }

    private static string HostOf(IPAddress address)
    {
        IPAddress[] reachedAsLocalhost = [IPAddress.Any, IPAddress.IPv6Any, IPAddress.Loopback];
        return reachedAsLocalhost.Contains(address) ? "localhost" : address.ToString();
    }

    private static List<string> DicomsendWithFlags(ServerOptions options)
    {
        List<string> arguments = ["dicomsend"];
        if (options.Tls is { } tls)
        {
            // dicomsend finds the default certificates by itself. Of any others, only the user knows the files.
            arguments.Add("--tls");
            if (options.DefaultCertificates is null)
            {
                arguments.AddRange(["--cert", "CLIENT.pem", "--key", "CLIENT.key", "--trust", "CA.pem"]);
            }

            if (tls.Profile != TlsProfile.Default)
            {
                arguments.AddRange(["--profile", tls.Profile.Name]);
            }
        }

        AddTitles(arguments, options, callingFlag: "--aet", calledFlag: "--call");
        return arguments;
    }

    private static List<string> StorescuWithFlags(ServerOptions options)
    {
        List<string> arguments = ["storescu"];
        if (options.Tls is { } tls)
        {
            DefaultCertificates? files = options.DefaultCertificates;
            arguments.AddRange(["+tls", files?.ClientKey ?? "CLIENT.key", files?.ClientCertificate ?? "CLIENT.pem"]);
            arguments.AddRange(["+cf", files?.CaCertificate ?? "CA.pem"]);
            if (DcmtkFlagFor(tls.Profile) is { } profileFlag)
            {
                arguments.Add(profileFlag);
            }
        }

        AddTitles(arguments, options, callingFlag: "-aet", calledFlag: "-aec");
        return arguments;
    }

    /// <summary>Null for a profile that storescu reaches with its default one.</summary>
    private static string? DcmtkFlagFor(TlsProfile profile) => profile.Name switch
    {
        "aes" => "+pa",
        "basic" => "+pb",
        "null" => "+pn",
        _ => null,
    };

    private static void AddTitles(List<string> arguments, ServerOptions options, string callingFlag, string calledFlag)
    {
        if (options.CallingTitles.Count > 0)
        {
            arguments.AddRange([callingFlag, options.CallingTitles[0]]);
        }

        if (options.CalledTitles.Count > 0)
        {
            arguments.AddRange([calledFlag, options.CalledTitles[0]]);
        }
    }

    private static string Join(string[] arguments) => string.Join(' ', arguments.Select(QuoteForShell));

    private static string QuoteForShell(string argument)
    {
        if (argument.All(NeedsNoQuotes))
        {
            return argument;
        }

        if (OperatingSystem.IsWindows())
        {
            return $"\"{argument}\"";
        }

        // Within single quotes nothing can be escaped, so a quote of the argument's own stands escaped between two quoted pieces.
        return $"'{argument.Replace("'", @"'\''", StringComparison.Ordinal)}'";
    }

    private static bool NeedsNoQuotes(char c) =>
        char.IsAsciiLetterOrDigit(c) || c is '+' or '-' or '_' or '.' or ':' or '/' || c == Path.DirectorySeparatorChar;
}
