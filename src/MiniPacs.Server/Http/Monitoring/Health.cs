using Microsoft.AspNetCore.Http;
using MiniPacs.Archive;

namespace MiniPacs.Server;

/// <summary>A supervisor restarts a server that is not healthy. A load balancer sends nothing to one that is not ready.</summary>
internal static class Health
{
    private static readonly TimeSpan CheckTimeout = TimeSpan.FromSeconds(10);

    /// <summary><c>/healthz</c>: 200 while the archive's folder and its index answer, and 503 otherwise.</summary>
    public static Task AnswerHealthAsync(HttpContext http, ServerContext context) =>
        AnswerAsync(http, context, context.Archive.CheckHealthAsync);

    /// <summary><c>/readyz</c>: 503 with the reason while a store would be refused.</summary>
    public static async Task AnswerReadinessAsync(HttpContext http, ServerContext context)
    {
        try
        {
            await AnswerAsync(http, context, context.Archive.CheckReadinessAsync);
        }
        catch (ArchiveException e)
        {
            throw HttpProblem.Unavailable(e.Message);
        }
    }

    private static async Task AnswerAsync(HttpContext http, ServerContext context, Func<CancellationToken, Task> check)
    {
        try
        {
            // A shared folder that hangs blocks its caller, whatever the token says.
            await Task.Run(() => check(http.RequestAborted)).WaitAsync(CheckTimeout, context.Time, http.RequestAborted);
        }
        catch (TimeoutException)
        {
            throw HttpProblem.Unavailable("The archive's folder or index does not answer. Check its disk and its database.");
        }

        await ErrorResponses.WriteAsync(http, StatusCodes.Status200OK, "ok");
    }
}
