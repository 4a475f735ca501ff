using System.Security.Cryptography;
using Microsoft.AspNetCore.Http;

namespace MiniPacs.Server;

/// <summary>The page's own files, which are embedded in the assembly.</summary>
internal static class PageAssets
{
    // Trusted Types, with no policy allowed, makes the browser refuse to parse any string as HTML.
    private const string Policy =
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; " +
        "form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'";

    /// <returns>Null if there is no such file.</returns>
    public static byte[]? Read(string name)
    {
        using Stream? asset = typeof(PageAssets).Assembly.GetManifestResourceStream("page/" + name);
        if (asset is null)
        {
            return null;
        }

        byte[] bytes = new byte[asset.Length];
        asset.ReadExactly(bytes);
        return bytes;
    }

    public static Task SendAsync(HttpContext http, ServerContext context, string name)
    {
        byte[] asset = Read(name) ?? throw HttpProblem.NotFound("The page has no such file.");
        http.Response.Headers.ContentSecurityPolicy = Policy;
        string mediaType = Path.GetExtension(name) switch
        {
            ".html" => "text/html; charset=utf-8",
            ".css" => "text/css; charset=utf-8",
            ".js" => "text/javascript; charset=utf-8",
            ".svg" => "image/svg+xml",
            _ => MediaType.Octets,
        };
        return SendAsync(http, context, mediaType, asset);
    }

    /// <summary>Sends a small file, unless the client holds it already.</summary>
    public static async Task SendAsync(HttpContext http, ServerContext context, string mediaType, byte[] content)
    {
        EntityTags.Set(http, Convert.ToHexString(SHA256.HashData(content)));
        if (!EntityTags.TryAnswerNotModified(http))
        {
            await using var body = new ResponseBody(http, context);
            await body.SendAllAsync(mediaType, content);
        }
    }
}
