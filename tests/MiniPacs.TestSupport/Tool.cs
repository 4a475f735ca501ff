namespace MiniPacs.TestSupport;

/// <summary>The installed programs that tests use as peers and as references.</summary>
public static class Tool
{
    /// <summary>The program's full path. Without it the test fails in CI, and is skipped elsewhere.</summary>
    public static string Require(string name)
    {
        RefuseInQuickRun(name);
        string[] folders = [.. (Environment.GetEnvironmentVariable("PATH") ?? "").Split(Path.PathSeparator), "/usr/sbin"];
        return folders.Select(folder => Path.Combine(folder, name)).FirstOrDefault(File.Exists) ?? throw Missing(name);
    }

    public static Task<ProcessResult> RunAsync(string name, params IEnumerable<string> args) => ChildProcess.RunAsync(Require(name), args);

    /// <summary>Runs the program, and fails the test unless it exits with 0.</summary>
    public static async Task<ProcessResult> SucceedAsync(string name, params IEnumerable<string> args)
    {
        ProcessResult result = await RunAsync(name, args);
        Assert.That(result.ExitCode, Is.Zero, $"{name}: {result}");
        return result;
    }

    /// <summary>Keeps <c>tools/test.sh --quick</c> working on a machine that has no peers.</summary>
    internal static void RefuseInQuickRun(string name)
    {
        if (Environment.GetEnvironmentVariable("MINIPACS_QUICK") is not null)
        {
            throw new InvalidOperationException($"This test needs {name}, so it must have the attribute [Peer].");
        }
    }

    private static Exception Missing(string name)
    {
        string message = $"{name} is not installed. tools/test.sh installs it from Debian's packages.";
        return Environment.GetEnvironmentVariable("CI") is null or "" or "false"
            ? new IgnoreException(message)
            : new AssertionException(message);
    }
}
