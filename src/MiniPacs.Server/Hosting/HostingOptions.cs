using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;

namespace MiniPacs.Server;

/// <summary>What the program around a <see cref="PacsServer"/> adds to its host.</summary>
/// <param name="CreateLogger">Gives the log for a category. It may be asked for one category several times.</param>
public sealed record HostingOptions(Func<string, ILogger> CreateLogger)
{
    /// <summary>
    /// Adds the program's own hosted services, which start after the server's and stop before them. It may also add an
    /// <c>IHostLifetime</c>, such as that of a Windows service. Without one, the host leaves signals and the console alone.
    /// </summary>
    public Action<IServiceCollection>? AddServices { get; init; }
}
