using MiniPacs.Pacs;

namespace MiniPacs.Server;

/// <summary>The board as the page shows it.</summary>
internal static class PageDevices
{
    private const int MaxUnlisted = 100;

    public static async Task<Board> ReadAsync(LiveBoard live, LiveDeviceList? list, CancellationToken cancellationToken)
    {
        DeviceBoard board = await live.ReadAsync(cancellationToken);
        return new Board(board.Summary(), board.Listed, [.. board.Unlisted.Take(MaxUnlisted)], board.Unlisted.Count, list?.Problem);
    }

    /// <param name="Summary">The counts, as one line.</param>
    /// <param name="Listed">Empty if the server has no list.</param>
    /// <param name="Unlisted">The latest of the other callers.</param>
    /// <param name="UnlistedCount">How many of those there are in all.</param>
    /// <param name="ListProblem">Why the file of the list, as it is at present, is not in use.</param>
    public sealed record Board(
        string Summary, IReadOnlyList<DeviceStatus> Listed, DeviceStatus[] Unlisted, int UnlistedCount, string? ListProblem);
}
