namespace MiniPacs.TestSupport;

/// <summary>A skip that CI allows, as no package can cure it. tools/check-skips.sh fails a run that has any other.</summary>
public static class ExpectedSkip
{
    public static IgnoreException Because(string reason) => new("[expected] " + reason);
}
