namespace MiniPacs.Dicom;

/// <summary>A value representation (PS3.5 6.2). Each is numbered by its two letters, the first in the high byte.</summary>
public enum Vr
{
    None = 0,
    AE = ('A' << 8) | 'E',
    AS = ('A' << 8) | 'S',
    AT = ('A' << 8) | 'T',
    CS = ('C' << 8) | 'S',
    DA = ('D' << 8) | 'A',
    DS = ('D' << 8) | 'S',
    DT = ('D' << 8) | 'T',
    FD = ('F' << 8) | 'D',
    FL = ('F' << 8) | 'L',
    IS = ('I' << 8) | 'S',
    LO = ('L' << 8) | 'O',
    LT = ('L' << 8) | 'T',
    OB = ('O' << 8) | 'B',
    OD = ('O' << 8) | 'D',
    OF = ('O' << 8) | 'F',
    OL = ('O' << 8) | 'L',
    OV = ('O' << 8) | 'V',
    OW = ('O' << 8) | 'W',
    PN = ('P' << 8) | 'N',
    SH = ('S' << 8) | 'H',
    SL = ('S' << 8) | 'L',
    SQ = ('S' << 8) | 'Q',
    SS = ('S' << 8) | 'S',
    ST = ('S' << 8) | 'T',
    SV = ('S' << 8) | 'V',
    TM = ('T' << 8) | 'M',
    UC = ('U' << 8) | 'C',
    UI = ('U' << 8) | 'I',
    UL = ('U' << 8) | 'L',
    UN = ('U' << 8) | 'N',
    UR = ('U' << 8) | 'R',
    US = ('U' << 8) | 'S',
    UT = ('U' << 8) | 'T',
    UV = ('U' << 8) | 'V',
}

/// <summary>What PS3.5 says about each value representation.</summary>
public static class VrRules
{
    public static bool IsText(this Vr vr) =>
        vr.UsesCharacterSet() || vr is Vr.AE or Vr.AS or Vr.CS or Vr.DA or Vr.DS or Vr.DT or Vr.IS or Vr.TM or Vr.UI or Vr.UR;

    /// <summary>Text to which Specific Character Set applies.</summary>
    public static bool UsesCharacterSet(this Vr vr) => vr is Vr.LO or Vr.LT or Vr.PN or Vr.SH or Vr.ST or Vr.UC or Vr.UT;

    /// <summary>Text in which a backslash is a character, not a separator.</summary>
    public static bool IsSingleText(this Vr vr) => vr is Vr.LT or Vr.ST or Vr.UT or Vr.UR;

    /// <summary>Numbers in binary form.</summary>
    internal static bool IsBinaryNumber(this Vr vr) => vr is Vr.US or Vr.SS or Vr.UL or Vr.SL or Vr.UV or Vr.SV or Vr.FL or Vr.FD;

    /// <summary>The "other" representations and UN: a run of bytes or words.</summary>
    public static bool IsBytes(this Vr vr) => vr is Vr.OB or Vr.OW or Vr.OL or Vr.OV or Vr.OF or Vr.OD or Vr.UN;

    /// <summary>The size of the units that byte order applies to.</summary>
    internal static int WordSize(this Vr vr) => vr switch
    {
        Vr.US or Vr.SS or Vr.OW or Vr.AT => 2,
        Vr.UL or Vr.SL or Vr.FL or Vr.OL or Vr.OF => 4,
        Vr.UV or Vr.SV or Vr.FD or Vr.OV or Vr.OD => 8,
        _ => 1,
    };

    /// <summary>The result may be none that <see cref="IsKnown"/>.</summary>
    internal static Vr FromLetters(char first, char second) => (Vr)((first << 8) | second);

    /// <summary>Numbers in binary form or as text.</summary>
    internal static bool IsNumber(this Vr vr) => vr.IsBinaryNumber() || vr is Vr.IS or Vr.DS;

    internal static bool IsKnown(this Vr vr) => vr.IsText() || vr.IsBinaryNumber() || vr.IsBytes() || vr is Vr.SQ or Vr.AT;

    /// <summary>Whether Explicit VR gives it a length of 32 bits, and not of 16 (PS3.5 7.1.2).</summary>
    internal static bool HasLongLength(this Vr vr) => vr.IsBytes() || vr is Vr.SQ or Vr.UC or Vr.UR or Vr.UT or Vr.SV or Vr.UV;

    internal static byte Padding(this Vr vr) => vr.IsText() && vr != Vr.UI ? (byte)' ' : (byte)0;
}
