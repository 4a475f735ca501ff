namespace MiniPacs.TestSupport;

/// <summary>The pydicom project's test files, in the folder that MINIPACS_CORPUS names. Without it, tests over them are skipped.</summary>
public static class Corpus
{
    public static string Folder =>
        Configured ?? throw ExpectedSkip.Because("Set MINIPACS_CORPUS to a folder of pydicom's test files to run this test.");

    private static string? Configured => Environment.GetEnvironmentVariable("MINIPACS_CORPUS") is { Length: > 0 } folder ? folder : null;

    public static string PathOf(string name) => Path.Combine(Folder, name);

    /// <summary>File names, for a TestCaseSource. Without the corpus there is one case, which <see cref="PathOf"/> skips.</summary>
    public static IEnumerable<string> Names() => Configured is null
        ? ["(no corpus)"]
        : Directory.GetFiles(Configured, "*.dcm").Select(path => Path.GetFileName(path)).Order(StringComparer.Ordinal);
}
