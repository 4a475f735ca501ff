using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Routing;

namespace MiniPacs.Server;

/// <summary><c>/viewer/</c>: an OHIF build from the user's folder, and DICOMweb roots of its own whose answers are fitted to it.</summary>
internal static class ViewerEndpoints
{
    public const string Root = "/viewer/";

    /// <param name="patientKey">Limits all below the root to one patient. OHIF can be given a root, but no parameters.</param>
    public static string DicomWebRootFor(string? patientKey) =>
        patientKey is null ? $"{Root}dicomweb" : $"{Root}patients/{Uri.EscapeDataString(patientKey)}/dicomweb";

    public static void Map(IEndpointRouteBuilder routes, ServerContext context, StoredData stored)
    {
        const string Files = Root + "{**file}";
        if (context.Options.Http!.Viewer is not { } folder)
        {
            routes.MapGetAndHead(Files, RefuseWithoutViewer);
            return;
        }

        var files = new ViewerFiles(context, new ViewerBuild(folder));
        routes.MapGetAndHead(Files, http => files.SendAsync(http, http.GetRouteValue("file") as string ?? ""));
        string[] dicomWebRoots = [DicomWebRootFor(patientKey: null), Root + "patients/{patient}/dicomweb"];
        foreach (string root in dicomWebRoots)
        {
            DicomWebEndpoints.Map(routes, root, http => new DicomWebRequest(http, context, stored) { IsForViewer = true });
        }
    }

    private static Task RefuseWithoutViewer(HttpContext http)
    {
        throw HttpProblem.NotFound("This server has no viewer. Start it with --viewer DIR, where DIR is an unpacked OHIF build.");
    }
}
