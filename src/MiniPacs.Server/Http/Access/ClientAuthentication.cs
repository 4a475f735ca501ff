using System.Security.Cryptography;
using System.Text;
using Microsoft.AspNetCore.Connections.Features;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.Features;
using MiniPacs.Archive;
using MiniPacs.Pki;
using MiniPacs.Tls;

namespace MiniPacs.Server;

/// <summary>Lets a request pass if it comes with a trusted certificate or the token, or if the server asks for neither.</summary>
internal sealed class ClientAuthentication(ServerContext context, HttpOptions options)
{
    private const string WrongToken = "The token is wrong.";
    private const string TokenRemedy =
        "Send the server's token as 'Authorization: Bearer TOKEN', or in a browser as the password, with any user name.";

    private static readonly string[] Challenges = ["Basic realm=\"MiniPacs: the token is the password\"", "Bearer realm=\"MiniPacs\""];

    private readonly byte[]? tokenHash = options.Token is null ? null : SHA256.HashData(Encoding.UTF8.GetBytes(options.Token));
    private readonly bool admitsAnyone = options.AdmitsAnyone(context.Options.Tls);

    public Task InvokeAsync(HttpContext http, RequestDelegate next)
    {
        if (http.Features.Get<HttpsClient>() is { Chain.Count: > 0 } client)
        {
            RequireTrustedCertificate(http, client);
        }
        else if (!admitsAnyone)
        {
            RequireToken(http);
        }

        return next(http);
    }

    /// <summary>A bearer token, or the password of Basic, for which a browser prompts. It is empty if there is neither.</summary>
    private static byte[] TokenIn(string authorization)
    {
        if (authorization.Split(' ', 2, StringSplitOptions.TrimEntries) is not [var scheme, var credentials])
        {
            return [];
        }

        return scheme.ToUpperInvariant() switch
        {
            "BEARER" => Encoding.UTF8.GetBytes(credentials),
            "BASIC" => PasswordIn(credentials),
            _ => [],
        };
    }

    /// <summary>The credentials of Basic are USER:PASSWORD in Base64.</summary>
    private static byte[] PasswordIn(string credentials)
    {
        byte[] decoded = new byte[credentials.Length];
        if (!Convert.TryFromBase64String(credentials, decoded, out int length))
        {
            return [];
        }

        int passwordStart = decoded.AsSpan(0, length).IndexOf((byte)':') + 1;
        return decoded[passwordStart..length];
    }

    private void RequireTrustedCertificate(HttpContext http, HttpsClient client)
    {
        TrustResult trust = client.Verify(context.Tls!);
        if (trust.Cause is { } cause)
        {
            throw RefuseCertificate(http, cause.Code(), trust.Message, trust.Remedy);
        }
    }

    private void RequireToken(HttpContext http)
    {
        if (tokenHash is null)
        {
            throw RefuseCertificate(
                http,
                Causes.NoCertificate,
                "The client presented no certificate.",
                "Give it one that the server trusts, or use a token (--http-token-file).");
        }

        // Hashes have one length, so the time taken tells nothing of the token, not even its length.
        string authorization = http.Request.Headers.Authorization.ToString();
        if (CryptographicOperations.FixedTimeEquals(SHA256.HashData(TokenIn(authorization)), tokenHash))
        {
            return;
        }

        // A browser always asks without credentials first, so only a wrong token goes into the journal.
        http.Response.Headers.WWWAuthenticate = Challenges;
        if (authorization.Length == 0)
        {
            throw new HttpProblem(StatusCodes.Status401Unauthorized, $"The request has no token. {TokenRemedy}");
        }

        RecordOncePerConnection(http, NewEntry(http) with
        {
            Outcome = AssociationOutcome.Rejected,
            Step = "association",
            Message = WrongToken,
            Remedy = TokenRemedy,
        });
        throw new HttpProblem(StatusCodes.Status401Unauthorized, $"{WrongToken} {TokenRemedy}");
    }

    private HttpProblem RefuseCertificate(HttpContext http, string cause, string message, string remedy)
    {
        RecordOncePerConnection(http, NewEntry(http) with
        {
            Outcome = AssociationOutcome.Failed,
            Step = "client-certificate",
            Cause = cause,
            Message = message,
            Remedy = remedy,
        });
        return new HttpProblem(StatusCodes.Status403Forbidden, $"[{cause}] {message} {remedy}");
    }

    private AssociationRecord NewEntry(HttpContext http) => http.JournalEntry(context.Time.GetUtcNow());

    private void RecordOncePerConnection(HttpContext http, AssociationRecord entry)
    {
        // This object, as a key among the connection's items, marks that a refusal has been recorded.
        IDictionary<object, object?> connectionItems = http.Features.GetRequiredFeature<IConnectionItemsFeature>().Items;
        lock (connectionItems)
        {
            bool isFirstRefusal = connectionItems.TryAdd(key: this, value: null);
            if (isFirstRefusal)
            {
                context.RecordRefusal(entry);
            }
        }
    }
}
