using MiniPacs.Dicom;

namespace MiniPacs.Dcmtk;

/// <summary>dcmtk's names for SOP classes and transfer syntaxes. Most are the standard's keywords in another spelling.</summary>
internal static class UidNames
{
    // The names that do not follow from a keyword, without their punctuation.
    private static readonly Dictionary<string, string> Irregular = new(StringComparer.OrdinalIgnoreCase)
    {
        ["LittleEndianImplicit"] = Uids.ImplicitVRLittleEndian,
        ["LittleEndianExplicit"] = Uids.ExplicitVRLittleEndian,
        ["LocalEndianExplicit"] = Uids.ExplicitVRLittleEndian,
        ["BigEndianExplicit"] = Uids.ExplicitVRBigEndian,
        ["OppositeEndianExplicit"] = Uids.ExplicitVRBigEndian,
        ["DeflatedLittleEndianExplicit"] = Uids.DeflatedExplicitVRLittleEndian,
        ["JPEGBaseline"] = Uids.JPEGBaseline8Bit,
        ["JPEGExtendedProcess24"] = Uids.JPEGExtended12Bit,
        ["JPEGLosslessNonhierarchicalProcess14"] = Uids.JPEGLossless,
        ["JPEGLosslessNonhierarchical1stOrderPrediction"] = Uids.JPEGLosslessSV1,
        ["JPEGLSLossy"] = Uids.JPEGLSNearLossless,
        ["JPEG2000LosslessOnly"] = Uids.JPEG2000Lossless,
        ["JPEG2000MulticomponentLosslessOnly"] = Uids.JPEG2000MCLossless,
        ["JPEG2000Multicomponent"] = Uids.JPEG2000MC,
        ["MPEG2MainProfileMainLevel"] = Uids.MPEG2MPML,
        ["MPEG2MainProfileHighLevel"] = Uids.MPEG2MPHL,
        ["MPEG4HighProfileLevel41"] = Uids.MPEG4HP41,
        ["MPEG4BDcompatibleHighProfileLevel41"] = Uids.MPEG4HP41BD,
        ["MPEG4HighProfileLevel42For2DVideo"] = Uids.MPEG4HP422D,
        ["MPEG4HighProfileLevel42For3DVideo"] = Uids.MPEG4HP423D,
        ["MPEG4StereoHighProfileLevel42"] = Uids.MPEG4HP42STEREO,
        ["HEVCMainProfileLevel51"] = Uids.HEVCMP51,
        ["HEVCMain10ProfileLevel51"] = Uids.HEVCM10P51,
        ["DRAFTSRTextStorage"] = Uids.TextSRStorageTrial,
        ["DRAFTSRAudioStorage"] = Uids.AudioSRStorageTrial,
        ["DRAFTSRDetailStorage"] = Uids.DetailSRStorageTrial,
        ["DRAFTSRComprehensiveStorage"] = Uids.ComprehensiveSRStorageTrial,
        ["ImplantationPlanSRDocumentStorage"] = Uids.ImplantationPlanSRStorage,
    };

    /// <summary>The UID for a name or for a UID; null if it is neither.</summary>
    public static string? Find(string name)
    {
        if (Uid.IsValid(name))
        {
            return name;
        }

        return Irregular.GetValueOrDefault(WithoutPunctuation(name))
            ?? PossibleKeywords(name).Select(UidRegistry.FindUid).FirstOrDefault(uid => uid is not null);
    }

    /// <summary>dcmtk puts RETIRED_ or DRAFT_ before a name, where the standard may end the keyword in Retired or Trial.</summary>
    private static string[] PossibleKeywords(string name)
    {
        string[] prefixAndRest = name.Split('_', 2);
        bool isRetiredOrDraft = prefixAndRest is ["RETIRED" or "DRAFT", _];
        bool hasPrefix = isRetiredOrDraft || prefixAndRest is ["DICONDE", _];
        string keyword = WithoutPunctuation(hasPrefix ? prefixAndRest[1] : name);

        // dcmtk's names have a word that the keywords lack.
        string extraWord = keyword.StartsWith("JPEG", StringComparison.Ordinal) ? "Process" : "SOPClass";
        keyword = keyword.Replace(extraWord, "");
        if (keyword.Length == 0)
        {
            return [];
        }

        return isRetiredOrDraft ? [keyword + "Retired", keyword + "Trial", keyword] : [keyword];
    }

    private static string WithoutPunctuation(string name) => string.Concat(name.Where(char.IsAsciiLetterOrDigit));
}
