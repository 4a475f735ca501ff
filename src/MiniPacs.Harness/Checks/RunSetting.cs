using System.Globalization;

namespace MiniPacs.Harness.Checks;

/// <summary>One setting of a run, under the name of its flag. No password is ever among them.</summary>
/// <param name="Name">Such as "--profile".</param>
/// <param name="Value">Empty for a switch.</param>
public sealed record RunSetting(string Name, string Value)
{
    internal const string OnlyFlag = "--only";
    internal const string SkipFlag = "--skip";

    /// <summary>Whether it is one of the two settings that leave checks out.</summary>
    internal bool SelectsChecks => Name is OnlyFlag or SkipFlag;

    public override string ToString() => Value.Contains(' ') ? $"{Name} '{Value}'" : $"{Name} {Value}".TrimEnd();

    /// <summary>Those of the settings that have a value.</summary>
    internal static IEnumerable<RunSetting> Given(IEnumerable<(string Name, string? Value)> settings) =>
        settings.Where(setting => setting.Value is not null).Select(setting => new RunSetting(setting.Name, setting.Value!));

    internal static string? Switch(bool isOn) => isOn ? "" : null;

    internal static string? List(IReadOnlyList<string> values) => values.Count > 0 ? string.Join(',', values) : null;

    internal static string Seconds(TimeSpan time) => time.TotalSeconds.ToString(CultureInfo.InvariantCulture);
}
