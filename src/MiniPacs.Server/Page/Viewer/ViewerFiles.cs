using System.Collections.Concurrent;
using System.Text;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.StaticFiles;
using Microsoft.Extensions.FileProviders;

namespace MiniPacs.Server;

/// <summary>Serves the files of an OHIF build, with our configuration in the place of its own.</summary>
internal sealed class ViewerFiles(ServerContext context, ViewerBuild build)
{
    private const string Script = "text/javascript; charset=utf-8";

    private static readonly FileExtensionContentTypeProvider MediaTypes = new();

    private readonly byte[] index = Encoding.UTF8.GetBytes(build.Index);
    private readonly byte[] configuration = PageAssets.Read("ohif-config.js")!;

    /// <summary>By version of a file: its bytes with the paths changed, or null if it has none to change.</summary>
    private readonly ConcurrentDictionary<string, Lazy<byte[]?>> rebased = new(StringComparer.OrdinalIgnoreCase);

    public async Task SendAsync(HttpContext http, string name)
    {
        http.Response.Headers.ContentSecurityPolicy = build.Policy;
        if (name == ViewerBuild.ConfigName)
        {
            await PageAssets.SendAsync(http, context, Script, configuration);
        }
        else if (name == ViewerBuild.IndexName || IsRouteOfViewer(name))
        {
            await PageAssets.SendAsync(http, context, "text/html; charset=utf-8", index);
        }
        else
        {
            await SendFileAsync(http, name);
        }
    }

    /// <summary>OHIF keeps its view in the path, as in /viewer/viewer, and any such address has to load its page.</summary>
    private static bool IsRouteOfViewer(string name) => !Path.HasExtension(name) && !name.Split('/').Contains("dicomweb");

    private async Task SendFileAsync(HttpContext http, string name)
    {
        // The provider finds nothing outside the folder, and no hidden file.
        using var folder = new PhysicalFileProvider(build.Folder);
        IFileInfo file = folder.GetFileInfo(name);
        if (!file.Exists || file.PhysicalPath is not { } path)
        {
            throw HttpProblem.NotFound($"The viewer has no file {Sanitizer.Quote(name)}.");
        }

        // npm gives every file the same time, so the page, which names the build's scripts, tells two builds apart.
        string version = $"{path}\n{file.Length}\n{file.LastModified.UtcTicks}";
        EntityTags.Set(http, version, build.Index);
        if (EntityTags.TryAnswerNotModified(http))
        {
            return;
        }

        await using var body = new ResponseBody(http, context);
        string mediaType = MediaTypes.TryGetContentType(name, out string? known) ? known : MediaType.Octets;
        byte[]? changed = ViewerBuild.MayHoldPaths(name) ? RebaseOnce(version, path) : null;
        if (changed is not null)
        {
            await body.SendAllAsync(mediaType, changed);
            return;
        }

        await using Stream content = file.CreateReadStream();
        http.Response.ContentType = mediaType;
        http.Response.ContentLength = content.Length;
        await content.CopyToAsync(body, http.RequestAborted);
        await body.CompleteAsync();
    }

    private byte[]? RebaseOnce(string version, string path)
    {
        try
        {
            return rebased.GetOrAdd(version, _ => new Lazy<byte[]?>(() => Rebase(path))).Value;
        }
        catch
        {
            // A Lazy would throw this error for ever, although the file may be readable next time.
            rebased.TryRemove(version, out _);
            throw;
        }
    }

    // Latin-1 gives every byte back as it was.
    private byte[]? Rebase(string path)
    {
        string text = Encoding.Latin1.GetString(File.ReadAllBytes(path));
        string changed = build.Rebase(text);
        return changed == text ? null : Encoding.Latin1.GetBytes(changed);
    }
}
