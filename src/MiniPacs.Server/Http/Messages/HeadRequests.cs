using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Routing;

namespace MiniPacs.Server;

/// <summary>HEAD takes the path of GET, so that it gets the same status and headers (RFC 9110 9.3.2).</summary>
internal static class HeadRequests
{
    public static void MapGetAndHead(this IEndpointRouteBuilder routes, string pattern, RequestDelegate answer) =>
        routes.MapMethods(pattern, [HttpMethods.Get, HttpMethods.Head], async http =>
        {
            try
            {
                await answer(http);
            }
            catch (HeadersCompleteException)
            {
                await http.Response.StartAsync(http.RequestAborted);
            }
        });
}

/// <summary>Ends the answer to HEAD where its body would begin, so that no study is read for nobody.</summary>
internal sealed class HeadersCompleteException : Exception;
