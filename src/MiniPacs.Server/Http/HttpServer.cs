using System.Net;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Hosting.Server;
using Microsoft.AspNetCore.Hosting.Server.Features;
using Microsoft.AspNetCore.Http.Features;
using Microsoft.AspNetCore.Routing;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.AspNetCore.Server.Kestrel.Transport.Sockets;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using MiniPacs.Pacs;

namespace MiniPacs.Server;

/// <summary>Kestrel as a hosted service, and the order in which a request passes the access rules and reaches its endpoint.</summary>
internal sealed class HttpServer(ServerContext context, HttpOptions options)
{
    private const int MaxHeadBytes = 32 * 1024;
    private const int MinBytesPerSecond = 240;

    /// <summary>Lets our own timer for a stall run out before Kestrel's does, as ours has the better message.</summary>
    private static readonly TimeSpan StallTimerLead = TimeSpan.FromSeconds(5);

    private readonly ConnectionLimit connections = new(context, options);

    /// <summary>The address of a host that has started, with the actual port.</summary>
    public static Uri AddressOf(IHost host, HttpOptions options)
    {
        IServerAddressesFeature bound = host.Services.GetRequiredService<IServer>().Features.GetRequiredFeature<IServerAddressesFeature>();
        var address = new UriBuilder(bound.Addresses.Single());
        if (options.Address.Equals(IPAddress.Any) || options.Address.Equals(IPAddress.IPv6Any))
        {
            address.Host = "localhost";
        }

        return address.Uri;
    }

    public void AddTo(IHostBuilder host)
    {
        // ASPNETCORE_URLS and its kin could open a port that the access rules do not guard.
        host.ConfigureSlimWebHost(ConfigureWebHost, webHost => webHost.SuppressEnvironmentConfiguration = true);
    }

    private void ConfigureWebHost(IWebHostBuilder webHost)
    {
        webHost.ConfigureServices(services =>
        {
            services.AddRoutingCore();
            services.AddSingleton(_ => new StoredData(context));
            services.AddSingleton<SocketTransportFactory>();
            services.AddSingleton<IConnectionListenerFactory>(
                provider => new LimitedTransport(provider.GetRequiredService<SocketTransportFactory>(), connections));
        });
        webHost.UseKestrelCore();
        webHost.ConfigureKestrel(ConfigureKestrel);

        // The slim web host supports only this overload, which has the builder's context.
        webHost.Configure((_, app) => ConfigurePipeline(app));
    }

    private void ConfigureKestrel(KestrelServerOptions kestrel)
    {
        kestrel.AddServerHeader = false;
        KestrelServerLimits limits = kestrel.Limits;
        limits.MaxRequestBodySize = options.MaxRequestBytes;
        limits.MaxRequestLineSize = MaxHeadBytes;
        limits.MaxRequestHeadersTotalSize = MaxHeadBytes;
        limits.Http2.MaxRequestHeaderFieldSize = MaxHeadBytes;
        limits.RequestHeadersTimeout = context.Association.ArtimTimeout;
        limits.KeepAliveTimeout = context.Association.IdleTimeout;

        // This average ends a trickle. A plain stall after much data would pass it, so RequestBody and ResponseBody time that.
        var minRate = new MinDataRate(MinBytesPerSecond, gracePeriod: context.Association.DimseTimeout + StallTimerLead);
        limits.MinRequestBodyDataRate = minRate;
        limits.MinResponseDataRate = minRate;
        kestrel.Listen(options.Address, options.Port, ConfigureListener);
    }

    private void ConfigureListener(ListenOptions listener)
    {
        listener.Protocols = options.UsesTls ? HttpProtocols.Http1AndHttp2 : HttpProtocols.Http1;
        listener.Use(next => connection => connections.ServeAsync(connection, next));
        if (options.UsesTls)
        {
            new HttpsListener(context, context.Tls!).AddTo(listener);
        }
    }

    /// <summary>The host calls this when HTTP starts, so the archive and the DICOM port are open by then.</summary>
    private void ConfigurePipeline(IApplicationBuilder app)
    {
        var board = new LiveBoard(context.Archive.Journal, context.Pacs.Devices, context.Time);
        var metrics = new ServerMetrics(context, board);
        app.Use(metrics.CountAsync);
        app.Use(new ErrorResponses(context, options).InvokeAsync);
        app.Use(new SiteRules(context, options).InvokeAsync);
        app.Use(new ClientAuthentication(context, options).InvokeAsync);
        app.Use(connections.InvokeAsync);
        app.UseRouting();
        app.UseEndpoints(routes => MapRoutes(routes, metrics, board));
    }

    private void MapRoutes(IEndpointRouteBuilder routes, ServerMetrics metrics, LiveBoard board)
    {
        StoredData stored = routes.ServiceProvider.GetRequiredService<StoredData>();
        IHostApplicationLifetime lifetime = routes.ServiceProvider.GetRequiredService<IHostApplicationLifetime>();

        routes.MapGetAndHead("/metrics", metrics.ExportAsync);
        routes.MapGetAndHead("/healthz", http => Health.AnswerHealthAsync(http, context));
        routes.MapGetAndHead("/readyz", http => Health.AnswerReadinessAsync(http, context));
        routes.MapGetAndHead("/wado", http => UriRetrieval.AnswerAsync(http, context, stored));
        new ApiEndpoints(context, lifetime).Map(routes);
        DicomWebEndpoints.Map(routes, DicomWebEndpoints.Root, http => new DicomWebRequest(http, context, stored));
        PageEndpoints.Map(routes, context, stored, board);
        ViewerEndpoints.Map(routes, context, stored);
    }
}
