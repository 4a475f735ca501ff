using Microsoft.AspNetCore.Http;

namespace MiniPacs.Server;

/// <summary>Ends a request with a status, and a text for the client that names the cause and the remedy.</summary>
internal sealed class HttpProblem(int status, string message) : Exception(message)
{
    public int Status => status;

    public static HttpProblem BadRequest(string message) => new(StatusCodes.Status400BadRequest, message);

    /// <param name="name">The parameter.</param>
    /// <param name="problem">The rest of a sentence that begins with the parameter, such as "is missing."</param>
    public static HttpProblem BadParameter(string name, string problem) => BadRequest($"The parameter {Sanitizer.Quote(name)} {problem}");

    public static HttpProblem NotFound(string message) => new(StatusCodes.Status404NotFound, message);

    public static HttpProblem NotAcceptable(string message) => new(StatusCodes.Status406NotAcceptable, message);

    public static HttpProblem ServerError(string message) => new(StatusCodes.Status500InternalServerError, message);

    /// <summary>For a failure whose cause only the operator is told.</summary>
    public static HttpProblem Unexplained() => ServerError("The request failed. The server's log says why.");

    public static HttpProblem Unavailable(string message) => new(StatusCodes.Status503ServiceUnavailable, message);

    /// <param name="verb">What the client has stopped doing, in the past tense: "sent" or "took".</param>
    /// <param name="timeout">How long the server has waited.</param>
    public static HttpProblem Stalled(string verb, TimeSpan timeout) => new(
        StatusCodes.Status408RequestTimeout,
        $"The client {verb} nothing for {timeout.TotalSeconds} s. Check the network, or raise --timeout.");
}
