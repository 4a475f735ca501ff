using System.CommandLine;
using System.Globalization;
using MiniPacs.Network;

namespace MiniPacs.CommandLine;

/// <summary>
/// Reads the flags that <see cref="Flag"/> declares. An absent flag gives null or an empty list.
/// A wrong value throws a <see cref="CommandException"/> that names the flag and what it takes.
/// </summary>
public static class FlagValues
{
    private const double ShortestSeconds = 0.001;
    private const int SecondsInDay = 86_400;
    private const int SecondsInWeek = 7 * SecondsInDay;

    /// <summary>Whether the flag is on the command line, whatever its value.</summary>
    public static bool IsGiven(this ParseResult parsed, Option flag) => parsed.GetResult(flag) is { Implicit: false };

    /// <summary>Refuses the first of these flags that is in force. The message is its name, followed by the reason.</summary>
    public static void Forbid(this ParseResult parsed, string reason, params Option[] flags)
    {
        if (Array.Find(flags, flag => IsInForce(parsed, flag)) is { } stray)
        {
            throw new CommandException($"{stray.Name} {reason}");
        }
    }

    /// <summary>Refuses two flags together.</summary>
    public static void ForbidBoth(this ParseResult parsed, Option one, Option other)
    {
        if (IsInForce(parsed, one) && IsInForce(parsed, other))
        {
            throw new CommandException($"{one.Name} and {other.Name} contradict each other. Give one of them.");
        }
    }

    /// <summary>The values of a flag that repeats.</summary>
    public static string[] All(this ParseResult parsed, Option<string[]> flag) => parsed.GetValue(flag) ?? [];

    public static string[] All(this ParseResult parsed, Argument<string[]> argument) => parsed.GetValue(argument) ?? [];

    /// <summary>The values of a flag that repeats and also takes a list, whose items any of the separators may divide.</summary>
    public static string[] List(this ParseResult parsed, Option<string[]> flag, string separators = ",") =>
        [.. parsed.All(flag).SelectMany(value => value.Split(separators.ToCharArray(), StringSplitOptions.TrimEntries))];

    /// <summary>A whole number within bounds. The verb is that of the error message: "--port takes a whole number ...".</summary>
    public static int? Number(this ParseResult parsed, Option<string?> flag, int least, int most, string verb = "takes") =>
        parsed.GetValue(flag) is { } text ? ParseNumber(text, least, most, $"{flag.Name} {verb}") : null;

    /// <summary>A time in seconds, from a millisecond to a week.</summary>
    public static TimeSpan? Seconds(this ParseResult parsed, Option<string?> flag) =>
        ReadSeconds(parsed, flag, least: ShortestSeconds, SecondsInWeek, $"from {ShortestSeconds} to {SecondsInWeek}");

    /// <summary>How long to wait for a peer, in seconds: up to a day. Less than a millisecond counts as one.</summary>
    public static TimeSpan? Timeout(this ParseResult parsed, Option<string?> flag) =>
        ReadSeconds(parsed, flag, least: 0, SecondsInDay, $"more than 0 and at most {SecondsInDay}");

    /// <summary>A member of an enumeration, by its name in any letter case.</summary>
    public static T? Choice<T>(this ParseResult parsed, Option<string?> flag)
        where T : struct, Enum
    {
        if (parsed.GetValue(flag) is not { } text)
        {
            return null;
        }

        return FindChoice<T>(text) ?? throw new CommandException($"{flag.Name} takes {flag.HelpName}, not '{text}'.");
    }

    /// <summary>The member with this name in any letter case, or null: for a flag that words its own error message.</summary>
    public static T? FindChoice<T>(string text)
        where T : struct, Enum
    {
        // Enum.TryParse alone would also take a number, or several names with commas.
        bool isName = text.All(char.IsLetter);
        return isName && Enum.TryParse(text, ignoreCase: true, out T value) ? value : null;
    }

    /// <summary>An AE title, without the spaces around it.</summary>
    public static string? Title(this ParseResult parsed, Option<string?> flag)
    {
        string? title = parsed.GetValue(flag)?.Trim(' ');
        if (title is not null && AeTitle.Problem(title) is { } problem)
        {
            throw new CommandException($"{flag.Name}: {problem}");
        }

        return title;
    }

    internal static int ParseNumber(string text, int least, int most, string messageStart)
    {
        bool isNumber = int.TryParse(text, CultureInfo.InvariantCulture, out int number);
        if (!isNumber || number < least || number > most)
        {
            throw new CommandException($"{messageStart} a whole number from {least} to {most}, not '{text}'.");
        }

        return number;
    }

    // A switch can be given and still be off, as in "--no-sni false".
    private static bool IsInForce(ParseResult parsed, Option flag) => flag is Option<bool> on ? parsed.GetValue(on) : parsed.IsGiven(flag);

    private static TimeSpan? ReadSeconds(ParseResult parsed, Option<string?> flag, double least, int most, string range)
    {
        if (parsed.GetValue(flag) is not { } text)
        {
            return null;
        }

        bool isNumber = double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double seconds);
        bool isInRange = seconds > 0 && seconds >= least && seconds <= most;
        if (!isNumber || !isInRange)
        {
            throw new CommandException($"{flag.Name} takes seconds, {range}, not '{text}'.");
        }

        return TimeSpan.FromSeconds(Math.Max(seconds, ShortestSeconds));
    }
}
