namespace MiniPacs.Dicom;

/// <summary>How MiniPacs names itself in file headers and association requests.</summary>
public static class Implementation
{
    public const string ClassUid = "2.25.203719846120573308419237745091662853117";

    public const string VersionName = "MINIPACS_1";

    /// <summary>What a check of a server calls itself, so that its deliberate failures can be told from those of a device.</summary>
    public const string CheckVersionName = "MINIPACS_1_CHECK";
}
