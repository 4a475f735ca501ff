namespace MiniPacs.Dicom;

/// <summary>The File Meta Information of PS3.10 7.1, for writing.</summary>
public sealed record FileMeta(string SopClassUid, string SopInstanceUid, TransferSyntax TransferSyntax)
{
    internal const ushort Group = 0x0002;
    internal const int PreambleLength = 128;
    internal const int PrefixLength = 4;

    /// <summary>The offset at which the prefix ends and group 0002 begins.</summary>
    internal const int PrefixEnd = PreambleLength + PrefixLength;

    /// <summary>The node that wrote the file.</summary>
    public string? SourceAeTitle { get; init; }

    /// <summary>The node that sent the object over the network.</summary>
    public string? SendingAeTitle { get; init; }

    /// <summary>The node that received it.</summary>
    public string? ReceivingAeTitle { get; init; }

    internal static ReadOnlySpan<byte> Prefix => "DICM"u8;

    /// <summary>The preamble, the DICM prefix and group 0002: all that comes before the data set.</summary>
    public byte[] ToBytes()
    {
        // The writer works out the group's length.
        DataSet meta = new DataSet()
            .SetBytes(Tags.FileMetaInformationGroupLength, Vr.UL, default)
            .SetBytes(Tags.FileMetaInformationVersion, Vr.OB, new byte[] { 0, 1 })
            .Set(Tags.MediaStorageSOPClassUID, Vr.UI, SopClassUid)
            .Set(Tags.MediaStorageSOPInstanceUID, Vr.UI, SopInstanceUid)
            .Set(Tags.TransferSyntaxUID, Vr.UI, TransferSyntax.Uid)
            .Set(Tags.ImplementationClassUID, Vr.UI, Implementation.ClassUid)
            .Set(Tags.ImplementationVersionName, Vr.SH, Implementation.VersionName);
        SetTitle(Tags.SourceApplicationEntityTitle, SourceAeTitle);
        SetTitle(Tags.SendingApplicationEntityTitle, SendingAeTitle);
        SetTitle(Tags.ReceivingApplicationEntityTitle, ReceivingAeTitle);

        byte[] group = DataSetWriter.ToBytes(meta, TransferSyntax.ExplicitLittle);
        var bytes = new byte[PrefixEnd + group.Length];
        Prefix.CopyTo(bytes.AsSpan(PreambleLength));
        group.CopyTo(bytes, PrefixEnd);
        return bytes;

        void SetTitle(Tag tag, string? title)
        {
            if (!string.IsNullOrEmpty(title))
            {
                meta.Set(tag, Vr.AE, title);
            }
        }
    }
}
