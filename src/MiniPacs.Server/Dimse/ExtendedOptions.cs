using MiniPacs.Network;

namespace MiniPacs.Server;

/// <summary>The extended negotiation of query, retrieve and worklist. It has one byte for each option, at a fixed position.</summary>
internal static class ExtendedOptions
{
    public const byte Off = 0;
    public const byte On = 1;

    /// <summary>An answer of the same length, which turns on the options that were both asked for and offered.</summary>
    public static byte[] Grant(ExtendedNegotiation asked, params int[] offeredPositions) =>
        [.. asked.Information.Select((value, position) => value == On && offeredPositions.Contains(position) ? On : Off)];

    /// <summary>Whether an option was granted for the SOP class of a request's context.</summary>
    public static bool IsGranted(DimseRequest request, int position) => request.Association.Accept.User.Extended
        .Any(item => item.SopClassUid == request.Context.AbstractSyntax && item.Information.ElementAtOrDefault(position) == On);
}
