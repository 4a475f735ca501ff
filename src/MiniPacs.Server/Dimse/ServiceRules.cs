using MiniPacs.Dicom;
using MiniPacs.Network;

namespace MiniPacs.Server;

/// <summary>What follows from the server's options for more than one service.</summary>
internal static class ServiceRules
{
    /// <summary>A standard class of another service, such as printing, is never taken for a private storage class.</summary>
    public static bool IsStorageClass(this ServerOptions options, string uid) =>
        UidRegistry.IsStorageClass(uid) || (options.AcceptUnknown && UidRegistry.NameOf(uid) is null);

    /// <summary>The Retrieve AE Title to name to a peer: the server's own if that may be called, or else the one it called.</summary>
    public static string RetrieveTitleFor(this ServerOptions options, Association association) =>
        options.CalledTitles.Count == 0 || options.CalledTitles.Contains(options.AeTitle) ? options.AeTitle : association.Request.CalledAe;
}
