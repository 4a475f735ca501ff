using System.Net;
using System.Net.Sockets;
using MiniPacs.Archive;
using MiniPacs.Pki;
using MiniPacs.Tls;
using static MiniPacs.Server.Tests.Http.WebServer;

namespace MiniPacs.Server.Tests.Http;

[Parallelizable(ParallelScope.All)]
public sealed class ConnectionLimitTests
{
    private const string Probe = "GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n";

    private static readonly byte[] Body = Multipart(FileOf(Image("1.1.1.1", frames: 10_000)));

    [TestCase("")]
    [TestCase("GET /api HTTP/1.1\r\nHost: loc")]
    [Slow]
    public async Task Silent_connections_make_room_for_a_good_client_and_never_pass_the_limit(string start)
    {
        await using WebServer web = await LimitedToAsync(4);
        List<Stream> silent = [];
        for (int i = 0; i < 20; i++)
        {
            silent.Add(await web.OpenAsync(start));
        }

        await web.StoreAsync(Image("1.1.1.1"));

        Task[] closings = [.. silent.Select(ClosedAsync)];
        await Eventually.TrueAsync(() => closings.Count(closing => closing.IsCompleted) >= 17);
        Assert.That(web.Log, Does.Contain("to make room").And.Contain("--max-connections"));
        silent.ForEach(connection => connection.Dispose());
    }

    [Test]
    [Slow]
    public async Task Trickling_store_makes_room_and_leaves_nothing()
    {
        await using WebServer web = await LimitedToAsync(1);
        await using Stream trickle = await web.OpenStoreAsync(Body.Length);
        await web.EntryAsync(AssociationOutcome.Open);
        await trickle.WriteAsync(Body.AsMemory(0, 1));

        Task<bool> served = IsServedAsync(web);
        await Task.WhenAny(served, TrickleAsync(trickle));

        Assert.That(await served, Is.True);
        await web.EntryAsync(AssociationOutcome.Aborted);
        Assert.That(await web.InstancesAsync(), Is.Empty);
    }

    [Test]
    [Slow]
    public async Task Client_that_takes_no_answer_makes_room()
    {
        await using WebServer web = await LimitedToAsync(1);
        await web.StoreAsync(Image("1.1.1.1").SetBytes(Dicom.Tags.PixelData, Dicom.Vr.OW, new byte[24 << 20]));
        await using Stream reader = await web.OpenAsync("GET /dicomweb/studies/1.1 HTTP/1.1\r\nHost: localhost\r\n\r\n");
        Assert.That(await StatusLineAsync(reader), Does.Contain("200"));

        await Eventually.TrueAsync(() => IsServedAsync(web));

        Assert.That(web.Log, Does.Not.Contain("The client took nothing"));
    }

    [Test]
    public async Task Silent_address_with_the_most_connections_gives_way_first()
    {
        await using WebServer web = await LimitedToAsync(4);
        using var other = new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp);
        List<Stream> silent = [await web.OpenAsync(""), await web.OpenAsync(""), await web.OpenAsync("")];
        other.Bind(new IPEndPoint(IPAddress.Parse("127.0.0.2"), 0));
        await other.ConnectAsync(IPAddress.Loopback, web.Server.HttpAddress.Port);
        for (int i = 0; i < 6; i++)
        {
            silent.Add(await web.OpenAsync(""));
        }

        await Task.WhenAll(silent[..6].Select(ClosedAsync)).WaitAsync(ChildProcess.Patience);
        await other.SendAsync(System.Text.Encoding.ASCII.GetBytes(Probe));

        Assert.That(await StatusLineAsync(new NetworkStream(other)), Does.Contain("200"));
        silent.ForEach(connection => connection.Dispose());
    }

    [Test]
    [Peer]
    public async Task Request_that_the_server_is_working_on_keeps_its_place_and_the_newcomer_is_closed()
    {
        await using WebServer web = await LimitedToAsync(1);
        Task<Reply> waiting = web.GetAsync("/api/instances?wait=1&timeout=100");
        await Eventually.TrueAsync(async () =>
        {
            // A probe that comes before the request has been read takes its place, and the request is then sent again.
            await Task.Delay(200);
            bool isRefused = !await IsServedAsync(web) && web.Log.Contains("closed a new connection", StringComparison.Ordinal);
            if (waiting.IsFaulted)
            {
                waiting = web.GetAsync("/api/instances?wait=1&timeout=100");
            }

            return isRefused;
        });

        await Tool.SucceedAsync("storescu", Loopback.Host, web.Server.Endpoint.Port.Text(), Repo.SampleImage(1));

        (await waiting).Expect(200, "sopInstanceUid");
    }

    [Test]
    [Peer]
    public async Task Each_request_of_an_http2_connection_takes_a_place_and_gives_it_back()
    {
        Issuer ca = Issuer.CreateRoot("CA", KeyType.Ecdsa);
        Identity identity = ca.Issue(new("CN=server") { KeyType = KeyType.Ecdsa, Names = [Loopback.Host] });
        await using WebServer web = await StartAsync(
            new HttpOptions(0) { UsesTls = true, MaxConnections = 2 },
            options => options with { Tls = new() { Identities = [identity], ClientAuth = ClientAuth.None } });
        string[] curl =
        [
            "-sS", "--noproxy", "*", "--http2", "--parallel", "--cacert", web.Folder.Write("ca.pem", ca.Certificate.ToPem()),
            $"{web.Server.HttpAddress}api/instances?wait=1&timeout=2&limit=[1-3]",
        ];

        foreach (int round in Enumerable.Range(1, 2))
        {
            string answers = (await Tool.SucceedAsync("curl", curl)).Stdout;
            (int served, int refused) = (answers.AsSpan().Count("Only 0 of 1"), answers.AsSpan().Count("is busy"));
            Assert.That((served, refused), Is.EqualTo((2, 1)), $"{round}: {answers}");
        }
    }

    private static async Task TrickleAsync(Stream store)
    {
        foreach (byte next in Body.Skip(1))
        {
            await Task.Delay(100);
            await store.WriteAsync(new[] { next });
        }
    }

    private static Task<WebServer> LimitedToAsync(int connections) => StartAsync(new HttpOptions(0) { MaxConnections = connections });

    private static async Task<bool> IsServedAsync(WebServer web)
    {
        try
        {
            await using Stream probe = await web.OpenAsync(Probe);
            return await StatusLineAsync(probe) == "HTTP/1.1 200 OK";
        }
        catch (IOException)
        {
            return false;
        }
    }

    private static async Task ClosedAsync(Stream connection)
    {
        try
        {
            await connection.CopyToAsync(Stream.Null);
        }
        catch (Exception e) when (e is IOException or ObjectDisposedException)
        {
            // A reset is a close too.
        }
    }
}
