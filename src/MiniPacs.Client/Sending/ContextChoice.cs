using MiniPacs.Dicom;
using MiniPacs.Imaging;
using MiniPacs.Network;

namespace MiniPacs.Client;

/// <summary>Chooses, among the contexts that the peer accepted, the one in which an object is sent.</summary>
internal static class ContextChoice
{
    /// <summary>The context that takes an object as it is, or else the best one that it can be converted for.</summary>
    public static AcceptedContext? For(OutgoingObject source, Association association)
    {
        return Find(source.Syntax)
            ?? TransferSyntax.Uncompressed.Where(source.CanWriteAs).Select(Find).FirstOrDefault(context => context is not null);

        AcceptedContext? Find(TransferSyntax syntax) => association.Contexts.FirstOrDefault(
            context => context.IsScu && context.AbstractSyntax == source.SopClassUid && context.TransferSyntax == syntax.Uid);
    }

    /// <summary>Why <see cref="For"/> found none.</summary>
    public static string WhyNone(OutgoingObject source, Association association)
    {
        string sopClass = UidRegistry.Describe(source.SopClassUid);
        if (!association.Request.Contexts.Any(context => context.AbstractSyntax == source.SopClassUid))
        {
            return $"The peer proposed no presentation context for {sopClass}.";
        }

        string? whyNotDecoded = Decompression.WhyNot(source.Syntax);
        AcceptedContext[] accepted = [.. association.Contexts.Where(context => context.AbstractSyntax == source.SopClassUid)];
        if (accepted.Length == 0)
        {
            string refusal = association.Refusal(source.SopClassUid);
            return $"No presentation context was accepted for {sopClass} in {source.Syntax.Name}: {refusal}. {whyNotDecoded}".TrimEnd();
        }

        if (!accepted.Any(context => context.IsScu))
        {
            return $"The peer did not ask for the SCP role for {sopClass}, which it needs to receive it (PS3.7 D.3.3.4).";
        }

        string whyNotConverted = whyNotDecoded ?? "It takes no uncompressed syntax either.";
        return $"The peer does not take {sopClass} in {source.Syntax.Name}. {whyNotConverted}";
    }
}
