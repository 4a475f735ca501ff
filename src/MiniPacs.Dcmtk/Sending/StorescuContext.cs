using MiniPacs.Client;
using MiniPacs.Dicom;
using MiniPacs.Network;

namespace MiniPacs.Dcmtk;

/// <summary>Chooses the presentation context for a file, given that storescu neither compresses nor decompresses pixels.</summary>
internal static class StorescuContext
{
    /// <exception cref="DcmtkException">No accepted context can carry the file.</exception>
    public static AcceptedContext Choose(Association association, OutgoingObject file, bool prefersDeflated)
    {
        AcceptedContext[] accepted = [.. association.Contexts.Where(context => context.AbstractSyntax == file.SopClassUid)];
        AcceptedContext[] usable = Array.FindAll(accepted, context => NeedsNoCodec(file, context.Syntax));
        if (usable.Length == 0 && !HasPixels(file))
        {
            // An object without pixels, like a report, is the same in every compressed syntax.
            usable = accepted;
        }

        TransferSyntax wanted = prefersDeflated && file.Syntax.IsUncompressed ? TransferSyntax.Deflated : file.Syntax;
        if (usable.Length > 0)
        {
            return Array.Find(usable, context => context.Syntax == wanted)
                ?? Array.Find(usable, context => context.Syntax is { IsExplicitVr: true, IsDeflated: false })
                ?? usable[0];
        }

        if (accepted.Length == 0)
        {
            throw new DcmtkException($"No presentation context for: ({ClassPrefixes.InLog(file.SopClassUid)}) {file.SopClassUid}");
        }

        throw new DcmtkException(
            $"Store Failed, file: {file.Name}: unable to convert dataset from '{LogNames.Of(file.Syntax)}' " +
            $"transfer syntax to '{LogNames.Of(accepted[0].Syntax)}'; {Remedy(association.Request, wanted)}");
    }

    private static bool NeedsNoCodec(OutgoingObject file, TransferSyntax target) =>
        target == file.Syntax || (target.IsUncompressed && file.Syntax.IsUncompressed);

    private static bool HasPixels(OutgoingObject file)
    {
        using DicomContent content = DicomFile.Open(file.Name).OpenContent();
        return content.DataSet.Contains(Tags.PixelData);
    }

    private static string Remedy(AssociateRequest request, TransferSyntax wanted)
    {
        bool wasProposed = request.Contexts.Any(context => context.TransferSyntaxes.Contains(wanted.Uid));
        return wasProposed ? "'minipacs send' can offer the peer more" : $"{SyntaxFlags.FlagFor(wanted)} would propose the file's own";
    }
}
