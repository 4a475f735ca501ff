using System.Net.Http.Json;
using System.Text.Json;
using System.Text.Json.Nodes;

namespace MiniPacs.TestSupport;

/// <summary>A throwaway Orthanc with the AE title ORTHANC, and a client for its REST API.</summary>
public sealed class Orthanc : IDisposable
{
    private readonly TempFolder folder = new();
    private readonly int httpPort = Loopback.FreePort();

    private Orthanc(string program, TestCertificates? tls, IDictionary<string, object>? settings, IDictionary<string, string>? environment)
    {
        var all = new Dictionary<string, object>
        {
            ["StorageDirectory"] = folder["db"],
            ["IndexDirectory"] = folder["db"],
            ["DicomAet"] = "ORTHANC",
            ["DicomPort"] = Port,
            ["HttpPort"] = httpPort,
            ["HttpThreadsCount"] = 4,
            ["RemoteAccessAllowed"] = false,
            ["DicomAlwaysAllowFind"] = true,
            ["DicomAlwaysAllowGet"] = true,
            ["DicomAlwaysAllowMove"] = true,
        };
        if (tls is not null)
        {
            all["DicomTlsEnabled"] = true;
            all["DicomTlsCertificate"] = tls.ServerCert;
            all["DicomTlsPrivateKey"] = tls.ServerKey;
            all["DicomTlsTrustedCertificates"] = tls.CaCert;
        }

        foreach ((string name, object value) in settings ?? new Dictionary<string, object>())
        {
            all[name] = value;
        }

        Port = (int)all["DicomPort"];
        Process = ChildProcess.Start(program, [folder.Write("orthanc.json", JsonSerializer.Serialize(all))], environment: environment);
        Http = new HttpClient { BaseAddress = new Uri($"http://{Loopback.Host}:{httpPort}/") };
    }

    /// <summary>The DICOM port.</summary>
    public int Port { get; } = Loopback.FreePort();

    public ChildProcess Process { get; }

    public HttpClient Http { get; }

    /// <param name="tls">Turns mutual TLS on, with the server identity in both roles.</param>
    /// <param name="settings">More keys for Orthanc's configuration; they win over ours.</param>
    /// <param name="environment">More variables for its process.</param>
    public static async Task<Orthanc> StartAsync(
        TestCertificates? tls = null, IDictionary<string, object>? settings = null, IDictionary<string, string>? environment = null)
    {
        var peer = new Orthanc(Tool.Require("Orthanc"), tls, settings, environment);
        await peer.Process.WaitForAsync("Orthanc has started");
        await Loopback.WaitForListenerAsync(peer.Port, peer.Process);
        return peer;
    }

    /// <summary>Tells Orthanc of a node on loopback; its AE title is also its name in REST routes.</summary>
    public Task AddModalityAsync(string aeTitle, int port, bool tls) =>
        SendAsync(HttpMethod.Put, $"modalities/{aeTitle}", new { AET = aeTitle, Host = Loopback.Host, Port = port, UseDicomTls = tls });

    public Task<JsonNode?> UploadAsync(string file) => SendAsync(HttpMethod.Post, "instances", File.ReadAllBytes(file));

    public Task<JsonNode?> GetAsync(string route) => Http.GetFromJsonAsync<JsonNode>(route);

    /// <summary>Sends bytes as they are and anything else as JSON. Fails the test unless Orthanc answers with success.</summary>
    public async Task<JsonNode?> SendAsync(HttpMethod method, string route, object body)
    {
        byte[] bytes = body as byte[] ?? JsonSerializer.SerializeToUtf8Bytes(body);
        using var request = new HttpRequestMessage(method, route) { Content = new ByteArrayContent(bytes) };
        using HttpResponseMessage response = await Http.SendAsync(request);
        string text = await response.Content.ReadAsStringAsync();
        Assert.That(response.IsSuccessStatusCode, $"{route}: {text}\n{Process.Output}");
        return string.IsNullOrWhiteSpace(text) ? null : JsonNode.Parse(text);
    }

    public void Dispose()
    {
        Http.Dispose();
        Process.Dispose();
        folder.Dispose();
    }
}
