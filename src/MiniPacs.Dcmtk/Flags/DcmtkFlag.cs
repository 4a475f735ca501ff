namespace MiniPacs.Dcmtk;

/// <summary>One flag, with the names of the values that follow it.</summary>
internal sealed record DcmtkFlag(FlagRow Row, string? Short, string Long, string[] Values)
{
    public override string ToString() => Long;
}
