using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;

namespace MiniPacs.Server;

/// <summary>Puts the host together. Its services start in the order in which they are added here, and stop in the reverse order.</summary>
internal static class ServerHost
{
    public static IHost Build(ServerContext context, HostingOptions hosting)
    {
        // A bare builder reads neither appsettings.json nor DOTNET_ variables, so the server has no settings but its own.
        var builder = new HostBuilder();
        builder.ConfigureServices(services =>
        {
            services.AddSingleton(context.Loggers);
            services.AddSingleton<IHostLifetime>(new PassiveLifetime());

            // The caller of StopAsync decides how long a store in progress may take.
            services.Configure<HostOptions>(host => host.ShutdownTimeout = Timeout.InfiniteTimeSpan);

            var dimse = new DimseHostedService(context);
            services.AddSingleton<IHostedService>(new PacsHostedService(context));
            services.AddSingleton<IHostedService>(dimse);
            services.AddSingleton<IHostedService>(new DicomPortHostedService(context, dimse));
        });

        if (context.Options.Http is { } http)
        {
            new HttpServer(context, http).AddTo(builder);
        }

        if (context.Options.KeepDays is { } keepDays)
        {
            builder.ConfigureServices(services => services.AddSingleton<IHostedService>(new RetentionHostedService(context, keepDays)));
        }

        if (hosting.AddServices is { } addServices)
        {
            builder.ConfigureServices(addServices);
        }

        return builder.Build();
    }

    /// <summary>Replaces the console lifetime, which would take Ctrl-C and SIGTERM from the program or the test run around us.</summary>
    private sealed class PassiveLifetime : IHostLifetime
    {
        public Task WaitForStartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

        public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;
    }
}
