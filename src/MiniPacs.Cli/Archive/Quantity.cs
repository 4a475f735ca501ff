namespace MiniPacs.Cli.Archive;

/// <summary>Counts and sizes as they stand in a sentence.</summary>
internal static class Quantity
{
    /// <summary>Such as "1 file" or "1,200 files". Give the plural if it is not the singular with an s.</summary>
    public static string Count(long count, string singular, string? plural = null)
    {
        plural ??= singular + "s";
        string noun = count == 1 ? singular : plural;
        return $"{count:N0} {noun}";
    }

    /// <summary>Such as "40 instances and 1 version set aside". The versions are left out if there are none.</summary>
    public static string InstancesAndVersions(long instances, long asideVersions)
    {
        string current = Count(instances, "instance");
        return asideVersions == 0 ? current : $"{current} and {Count(asideVersions, "version")} set aside";
    }

    public static string Size(long bytes) => bytes switch
    {
        < 1_000_000 => $"{bytes / 1e3:0.#} KB",
        < 1_000_000_000 => $"{bytes / 1e6:0.#} MB",
        _ => $"{bytes / 1e9:0.#} GB",
    };
}
