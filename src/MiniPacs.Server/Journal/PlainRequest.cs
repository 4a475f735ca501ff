using System.Text;
using MiniPacs.Dicom;
using MiniPacs.Network;

namespace MiniPacs.Server;

/// <summary>Reads who sent a plain A-ASSOCIATE-RQ to the TLS port. The request is never answered, and may be cut off anywhere.</summary>
internal static class PlainRequest
{
    // PS3.8 Table 9-11.
    private const int CallingTitleOffset = 26;
    private const int TitleLength = 16;

    private static readonly byte[] CheckVersionName = Encoding.ASCII.GetBytes(Implementation.CheckVersionName);

    /// <summary>Null if the bytes end before the title, or hold no valid one.</summary>
    public static string? CallingTitle(ReadOnlySpan<byte> request)
    {
        if (request.Length < CallingTitleOffset + TitleLength)
        {
            return null;
        }

        string title = Encoding.Latin1.GetString(request.Slice(CallingTitleOffset, TitleLength)).Trim(' ', '\0');
        return AeTitle.Problem(title) is null ? title : null;
    }

    public static bool IsOfCheck(ReadOnlySpan<byte> request) => request.IndexOf(CheckVersionName) >= 0;
}
