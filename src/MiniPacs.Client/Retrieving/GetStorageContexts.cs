using MiniPacs.Dicom;
using MiniPacs.Network;

using StorageContext = (string SopClass, System.Collections.Generic.IReadOnlyList<string> Syntaxes);

namespace MiniPacs.Client;

/// <summary>
/// The storage contexts for a C-GET. They must be proposed before it is known what will come, and there are far more pairs of class
/// and syntax than the 128 that fit, so the likeliest come first.
/// </summary>
internal static class GetStorageContexts
{
    // One context is that of the C-GET itself.
    private const int MaxCount = AssociateRequest.MaxContexts - 1;

    private static readonly string[] CommonImageClasses =
    [
        Uids.CTImageStorage,
        Uids.MRImageStorage,
        Uids.SecondaryCaptureImageStorage,
        Uids.ComputedRadiographyImageStorage,
        Uids.DigitalXRayImageStorageForPresentation,
        Uids.UltrasoundImageStorage,
        Uids.UltrasoundMultiFrameImageStorage,
        Uids.XRayAngiographicImageStorage,
        Uids.DigitalMammographyXRayImageStorageForPresentation,
    ];

    private static readonly string[] OtherCommonClasses =
    [
        Uids.EnhancedCTImageStorage,
        Uids.EnhancedMRImageStorage,
        Uids.PositronEmissionTomographyImageStorage,
        Uids.NuclearMedicineImageStorage,
        Uids.XRayRadiofluoroscopicImageStorage,
        Uids.BreastTomosynthesisImageStorage,
        Uids.VLPhotographicImageStorage,
        Uids.VLEndoscopicImageStorage,
        Uids.VLWholeSlideMicroscopyImageStorage,
        Uids.MultiFrameTrueColorSecondaryCaptureImageStorage,
        Uids.SegmentationStorage,
        Uids.GrayscaleSoftcopyPresentationStateStorage,
        Uids.KeyObjectSelectionDocumentStorage,
        Uids.BasicTextSRStorage,
        Uids.EnhancedSRStorage,
        Uids.ComprehensiveSRStorage,
        Uids.XRayRadiationDoseSRStorage,
        Uids.EncapsulatedPDFStorage,
        Uids.RawDataStorage,
        Uids.RTImageStorage,
        Uids.RTDoseStorage,
        Uids.RTStructureSetStorage,
        Uids.RTPlanStorage,
    ];

    private static readonly string[] CommonCompressedSyntaxes =
        [Uids.JPEGBaseline8Bit, Uids.JPEGLosslessSV1, Uids.JPEG2000Lossless, Uids.JPEG2000, Uids.JPEGLSLossless, Uids.RLELossless];

    private static readonly string[] OtherNativeSyntaxes =
        [Uids.ImplicitVRLittleEndian, Uids.ExplicitVRBigEndian, Uids.DeflatedExplicitVRLittleEndian];

    public static IEnumerable<StorageContext> Propose(IReadOnlyList<string> expectedClasses, bool uncompressedOnly)
    {
        IEnumerable<StorageContext> contexts = Uncompressed(expectedClasses);
        if (!uncompressedOnly)
        {
            contexts = contexts.Concat(AsStored(expectedClasses));
        }

        IEnumerable<string> allClasses = CommonImageClasses.Concat(OtherCommonClasses).Concat(UidRegistry.StorageClasses);
        return contexts.Concat(Uncompressed(allClasses.Except(expectedClasses))).Take(MaxCount);
    }

    private static IEnumerable<StorageContext> Uncompressed(IEnumerable<string> sopClasses) =>
        sopClasses.Select(sopClass => (sopClass, RemoteAe.LittleEndianSyntaxes));

    /// <summary>A peer accepts one syntax of a context, so each syntax needs its own for an object to come as it is stored.</summary>
    private static IEnumerable<StorageContext> AsStored(IReadOnlyList<string> expectedClasses)
    {
        if (expectedClasses.Count == 0)
        {
            return EachPair(CommonImageClasses, CommonCompressedSyntaxes);
        }

        IEnumerable<string> encapsulated = TransferSyntax.All.Where(syntax => syntax.IsEncapsulated).Select(syntax => syntax.Uid);
        return EachPair(expectedClasses, CommonCompressedSyntaxes.Union(OtherNativeSyntaxes).Union(encapsulated));
    }

    private static IEnumerable<StorageContext> EachPair(IReadOnlyList<string> sopClasses, IEnumerable<string> syntaxes)
    {
        foreach (string syntax in syntaxes)
        {
            foreach (string sopClass in sopClasses)
            {
                yield return (sopClass, [syntax]);
            }
        }
    }
}
