using System.Net;
using MiniPacs.CommandLine;
using MiniPacs.Server;
using MiniPacs.Tls;

namespace MiniPacs.Cli.Serve;

/// <summary>What a server says once it is listening. Scripts read the ports from it, so it is the same in every log format.</summary>
internal static class StartupBanner
{
    public static void Print(PacsServer server, ServerOptions options, bool createdCertificates)
    {
        // One write, so that a script that has seen the first line finds the others too.
        Console.Out.WriteLine(string.Join(Environment.NewLine, Lines(server, options, createdCertificates)));

        if (options.Tls is null && !IPAddress.IsLoopback(options.Endpoint.Address))
        {
            Terminal.Warning("Without --tls, anyone who reaches this port can store and fetch images, unencrypted.");
        }

        if (server.Devices is not null && options.Tls is null)
        {
            Terminal.Warning("Without --tls, the device list keeps nobody out: any caller can use any title, in plain DICOM.");
        }

        if (server.Devices is not null && options.Tls is { ClientAuth: ClientAuth.None })
        {
            Terminal.Warning("With --client-auth none, the device list binds no title: any caller over TLS can use any of them.");
        }

        if (!options.Archive.Fsync)
        {
            Terminal.Warning("With --no-fsync, a power cut can lose images that were acknowledged.");
        }
    }

    private static IEnumerable<string> Lines(PacsServer server, ServerOptions options, bool createdCertificates)
    {
        yield return $"Listening on {server.Endpoint}";
        if (server.PlainEndpoint is not null)
        {
            yield return $"Plain DICOM on {server.PlainEndpoint}";
        }

        if (server.HttpAddress is not null)
        {
            yield return $"Web page at {server.HttpAddress}";
        }

        if (options.Http?.Viewer is not null)
        {
            yield return $"OHIF viewer at {server.HttpAddress}viewer/";
        }

        string security = options.Tls is { } tls ? $"TLS profile {tls.Profile.Name}" : "no TLS";
        yield return $"AE title {options.AeTitle}, {security}, archive in {server.Archive.Store}";
        if (server.Devices is { Devices: var devices })
        {
            int plain = devices.Count(device => !device.UsesTls);
            yield return $"Devices in {Path.GetFullPath(options.DeviceListFile!)}: {devices.Count - plain} on TLS, {plain} plain";
        }

        if (options.KeepDays is { } days)
        {
            yield return $"Studies are deleted {days} {(days == 1 ? "day" : "days")} after their last arrival";
        }

        if (createdCertificates)
        {
            yield return $"Created a CA, a server and a client certificate in {Path.GetFullPath(options.DefaultCertificates!.Folder)}";
        }

        ExampleCommands examples = server.ExampleCommands;
        yield return "";
        yield return "To send an image, run one of these in this folder:";
        yield return $"  {examples.Dicomsend}";
        yield return $"  {examples.Storescu}";

        bool isInSourceTree = Directory.Exists(Path.Combine("src", "DicomSend"));
        if (isInSourceTree)
        {
            yield return "Without installing, dicomsend is: dotnet run -c Release --project src/DicomSend --";
        }
    }
}
