using System.Text;
using MiniPacs.Dicom;

namespace MiniPacs.Pacs;

/// <summary>What makes a modality refuse or miss a value of an order, although the value can be served.</summary>
internal static class OrderValueRules
{
    // The limits of PS3.5 Table 6.2-1. That of a name holds for each of its component groups.
    private const int MaxShortLength = 16;
    private const int MaxLongLength = 64;

    // The defined terms of PS3.3 C.7.3.1.1.1, and then the retired ones, which old devices still ask for.
    public static readonly string[] Modalities = (
        "ANN AR ASMT AU BDUS BI BMD CFM CR CT CTPROTOCOL DG DMS DOC DX ECG EEG EMG EOG EPS ES FID GM HC HD IO IOL IVOCT IVUS KER KO "
        + "LEN LS M3D MG MR NM OAM OCT OP OPM OPT OPTBSV OPTENF OPV OSS OT PA PLAN POS PR PT PX REG RESP RF RG RTDOSE RTIMAGE "
        + "RTINTENT RTPLAN RTRAD RTRECORD RTSEGANN RTSTRUCT RWV SEG SM SMR SR SRF STAIN TEXTUREMAP TG US VA XA XAPROTOCOL XC "
        + "AS CD CF CP CS DD DF DM DS EC FA FS LP MA MS OPR ST VF").Split(' ');

    /// <summary>The words that follow the attribute's name in a warning; null if the value is good.</summary>
    public static string? FaultOf(Tag tag, Vr vr, string value) => vr switch
    {
        Vr.AE or Vr.CS or Vr.SH when value.Length > MaxShortLength => $"is longer than {MaxShortLength} characters",
        Vr.LO when value.Length > MaxLongLength => $"is longer than {MaxLongLength} characters",
        Vr.PN when value.Split('=').Any(group => group.Length > MaxLongLength) => $"is longer than {MaxLongLength} characters",
        Vr.AE or Vr.SH or Vr.LO or Vr.PN when value.Any(char.IsControl) => "has a line break, a tab or another control character",
        Vr.AE when !Ascii.IsValid(value) => "has a character that is not ASCII",
        Vr.UI when !Uid.IsValid(value) => "is not a valid UID",
        Vr.CS when tag == Tags.PatientSex && value is not ("M" or "F" or "O") => "is not M, F or O",
        Vr.CS when tag == Tags.Modality && !Modalities.Contains(value) => "is none of DICOM's codes, such as CT, MR, PT, US or DX",
        Vr.CS when !value.All(c => char.IsAsciiLetterOrDigit(c) || c is ' ' or '_') => "has more than letters, digits, spaces and _",
        _ => null,
    };
}
