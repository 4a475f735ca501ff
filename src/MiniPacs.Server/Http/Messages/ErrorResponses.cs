using System.Text;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Primitives;
using MiniPacs.Archive;
using MiniPacs.Dicom;
using MiniPacs.Imaging;
using MiniPacs.Pacs;

namespace MiniPacs.Server;

/// <summary>Turns whatever ends a request early into a status and a line of plain text.</summary>
internal sealed class ErrorResponses(ServerContext context, HttpOptions options)
{
    public static Task WriteAsync(HttpContext http, int status, string text)
    {
        byte[] body = Encoding.UTF8.GetBytes(text + "\n");
        HttpResponse response = http.Response;
        response.StatusCode = status;
        response.ContentType = "text/plain; charset=utf-8";
        response.ContentLength = body.Length;

        // These described the answer that was being prepared.
        response.Headers.ContentDisposition = StringValues.Empty;
        response.Headers.ContentLocation = StringValues.Empty;
        return response.Body.WriteAsync(body).AsTask();
    }

    /// <summary>Puts Kestrel's complaint about a request's body into words that name the remedy.</summary>
    public static HttpProblem ExplainBadBody(BadHttpRequestException error, HttpOptions options)
    {
        string message = error.StatusCode switch
        {
            StatusCodes.Status413PayloadTooLarge => $"The request is over the limit of {options.MaxRequestBytes:N0} bytes. "
                + "Send fewer instances at a time, or raise --http-max-request.",
            StatusCodes.Status408RequestTimeout => "The request came too slowly. Check the network, and send it again.",
            _ => $"The request's body is broken. {error.Message}",
        };
        return new HttpProblem(error.StatusCode, message);
    }

    public async Task InvokeAsync(HttpContext http, RequestDelegate next)
    {
        try
        {
            await next(http);
            if (ExplainUnrouted(http) is { } text)
            {
                await WriteAsync(http, http.Response.StatusCode, text);
            }
        }
        catch (Exception e) when (http.RequestAborted.IsCancellationRequested && e is OperationCanceledException or IOException)
        {
            // Nobody is left to tell. The status is the one that proxies log for this.
            if (!http.Response.HasStarted)
            {
                http.Response.StatusCode = StatusCodes.Status499ClientClosedRequest;
            }
        }
        catch (Exception e)
        {
            await AnswerFailureAsync(http, e);
        }
    }

    /// <summary>Routing answers 404 and 405 without a body. Null for any other answer.</summary>
    private static string? ExplainUnrouted(HttpContext http)
    {
        HttpResponse response = http.Response;
        if (response.HasStarted || response.ContentType is not null)
        {
            return null;
        }

        return response.StatusCode switch
        {
            StatusCodes.Status404NotFound => $"There is nothing at {Sanitizer.Quote(http.Request.Path.ToString())}. "
                + "See /, /dicomweb/studies, /wado, /api, /healthz, /readyz and /metrics.",
            StatusCodes.Status405MethodNotAllowed =>
                $"This resource takes {response.Headers.Allow}, not {Sanitizer.Quote(http.Request.Method)}.",
            _ => null,
        };
    }

    private static HttpProblem ExplainUnusableFile(UnusableFileException error)
    {
        string state = error.State switch
        {
            FileState.Missing => "is missing",
            FileState.Changed => "is damaged",
            _ => "cannot be read",
        };
        return HttpProblem.ServerError(
            $"The stored file of the instance {Sanitizer.Quote(error.SopInstanceUid)} {state}, so it is not served. "
                + "'minipacs verify' finds all such files. Restore it from a backup, or send it again.");
    }

    /// <summary>These errors' own messages name paths and hosts, which are for the operator alone.</summary>
    private static HttpProblem ReferToLog(Exception error) => error switch
    {
        ArchiveException => HttpProblem.Unavailable("The archive cannot be reached now. The server's log says why."),
        IOException or UnauthorizedAccessException or DicomFormatException => HttpProblem.ServerError(
            "A stored file cannot be read. The server's log says why, and 'minipacs verify' finds all such files."),
        _ => HttpProblem.Unexplained(),
    };

    private async Task AnswerFailureAsync(HttpContext http, Exception error)
    {
        HttpProblem? problem = ExplainToClient(error);
        if (problem is null)
        {
            context.HttpLogger.RequestFailed(http.Peer(), http.Route(), error);
            problem = ReferToLog(error);
        }

        if (http.Response.HasStarted)
        {
            // Ending in good order would pass half a study off as the whole.
            context.HttpLogger.CutOff(http.Peer(), http.Route(), problem.Message);
            http.Abort();
            return;
        }

        EntityTags.Remove(http);
        await WriteAsync(http, problem.Status, problem.Message);
    }

    /// <summary>Null for an error whose cause the client is not told.</summary>
    private HttpProblem? ExplainToClient(Exception error) => error switch
    {
        HttpProblem problem => problem,
        BadHttpRequestException badBody => ExplainBadBody(badBody, options),
        UnusableFileException unusable => ExplainUnusableFile(unusable),
        QueryException => HttpProblem.BadRequest(error.Message),
        ImagingException { Fault: ImagingFault.BadRequest } => HttpProblem.BadRequest(error.Message),
        ImagingException { Fault: ImagingFault.NoSuchFrame } => HttpProblem.NotFound(error.Message),
        ImagingException or DicomFormatException { Fault: DicomFault.CannotConvert } => HttpProblem.NotAcceptable(error.Message),
        _ => null,
    };
}
