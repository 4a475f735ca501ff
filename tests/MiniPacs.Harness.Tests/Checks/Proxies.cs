using MiniPacs.Harness.Checks;

namespace MiniPacs.Harness.Tests.Checks;

/// <summary>Starts haproxy or stunnel with the site's certificate and CA, and any further settings.</summary>
internal static class Proxies
{
    public static async Task<CheckReport> CheckAsync(
        string program, int backEnd, Func<ServerCheckOptions, ServerCheckOptions> options, string more = "")
    {
        using var folder = new TempFolder();
        int port = Loopback.FreePort();
        using ChildProcess proxy = program == "haproxy"
            ? await StartHaproxyAsync(folder, port, backEnd, more)
            : await StartStunnelAsync(folder, port, backEnd, more);
        return await CheckRun.RunAsync(options(Site.Server(port)));
    }

    private static Task<ChildProcess> StartHaproxyAsync(TempFolder folder, int port, int backEnd, string more)
    {
        string pem = folder.Write("node.pem", File.ReadAllText(Site.CertFile) + File.ReadAllText(Site.KeyFile));
        string settings = folder.Write("haproxy.cfg", $"""
            global
              maxconn 50
              nbthread 1
            listen dicom
              mode tcp
              retries 0
              timeout connect 2m
              timeout client 2m
              timeout server 2m
              server pacs {Loopback.Host}:{backEnd}
              bind {Loopback.Host}:{port} ssl crt {pem} ca-file {Site.CaFile} verify required {more}

            """);
        return StartAsync("haproxy", ["-db", "-f", settings], port);
    }

    public static Task<ChildProcess> StartStunnelAsync(TempFolder folder, int port, int target, string more) => StartAsync(
        "stunnel4",
        [
            folder.Write("stunnel.conf", $"""
                foreground = yes
                syslog = no
                pid =
                [dicom]
                accept = {Loopback.Host}:{port}
                connect = {Loopback.Host}:{target}
                cert = {Site.CertFile}
                key = {Site.KeyFile}
                CAfile = {Site.CaFile}
                verifyChain = yes
                {more}

                """),
        ],
        port);

    private static async Task<ChildProcess> StartAsync(string program, string[] args, int port)
    {
        var proxy = ChildProcess.Start(Tool.Require(program), args);
        await Loopback.WaitForListenerAsync(port, proxy);
        return proxy;
    }
}
