namespace MiniPacs.Archive;

/// <summary>The levels of the information model (PS3.4 C.3), from the top.</summary>
public enum QueryLevel
{
    Patient,
    Study,
    Series,
    Instance,
}
