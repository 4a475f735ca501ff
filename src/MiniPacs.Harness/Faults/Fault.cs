using System.Globalization;
using MiniPacs.Network;

namespace MiniPacs.Harness.Faults;

internal enum FaultKind
{
    Refuse,
    AbortDuring,
    AbortAfter,
    DropDuring,
    DropAfter,
    Delay,
    Status,
}

/// <summary>One way for a receiver to misbehave, and when: <c>KIND[=VALUE][@WHEN]</c>.</summary>
public sealed class Fault
{
    /// <summary>For help texts.</summary>
    public const string Syntax =
        "refuse[=transient], abort-during, abort-after, drop-during, drop-after, delay=2s or status=A700; " +
        "always, or with @3, @2-5, @4- or @every3 on those objects only (refuse counts associations)";

    private const int StatusDigits = 4;
    private const string HexPrefix = "0x";

    private readonly string spec;
    private long first = 1;
    private long last = long.MaxValue;
    private long step = 1;

    private Fault(string spec) => this.spec = spec;

    internal FaultKind Kind { get; private set; }

    internal bool IsTransient { get; private set; }

    internal TimeSpan Delay { get; private set; }

    internal DimseStatus Status { get; private set; }

    /// <exception cref="FormatException">The message quotes the text and gives the syntax.</exception>
    public static Fault Parse(string spec)
    {
        var fault = new Fault(spec.Trim());
        (string action, string? schedule) = SplitAt('@', fault.spec.ToLowerInvariant());
        (string name, string? value) = SplitAt('=', action);
        fault.ReadAction(name, value);
        if (schedule is not null)
        {
            fault.ReadSchedule(schedule);
        }

        return fault;
    }

    public override string ToString() => spec;

    /// <param name="number">Of the object or association, from 1.</param>
    internal bool AppliesTo(long number) => number >= first && number <= last && number % step == 0;

    /// <summary>The text before the first separator, and the text after it if there is one.</summary>
    private static (string Before, string? After) SplitAt(char separator, string text)
    {
        string[] halves = text.Split(separator, count: 2, StringSplitOptions.TrimEntries);
        return (halves[0], halves.ElementAtOrDefault(1));
    }

    private static FaultKind? FindKind(string name) => name switch
    {
        "refuse" => FaultKind.Refuse,
        "abort-during" or "abort" => FaultKind.AbortDuring,
        "abort-after" => FaultKind.AbortAfter,
        "drop-during" or "drop" => FaultKind.DropDuring,
        "drop-after" => FaultKind.DropAfter,
        "delay" => FaultKind.Delay,
        "status" => FaultKind.Status,
        _ => null,
    };

    private void ReadAction(string name, string? value)
    {
        Kind = FindKind(name) ?? throw Wrong($"Use {Syntax}.");
        if (Kind == FaultKind.Refuse)
        {
            IsTransient = ReadIsTransient(value);
        }
        else if (Kind == FaultKind.Delay)
        {
            Delay = Quantities.ParseDuration(value ?? "")
                ?? throw Wrong("A delay needs a time of at most a day, as in delay=500ms or delay=2s.");
        }
        else if (Kind == FaultKind.Status)
        {
            Status = ReadStatus(value ?? "");
        }
        else if (value is not null)
        {
            throw Wrong($"{name} takes no value. To strike the third object only, write {name}@3.");
        }
    }

    private bool ReadIsTransient(string? value)
    {
        if (value is not (null or "permanent" or "transient"))
        {
            throw Wrong("A refusal is permanent or transient, as in refuse=transient.");
        }

        return value == "transient";
    }

    private DimseStatus ReadStatus(string value)
    {
        string digits = value.StartsWith(HexPrefix, StringComparison.Ordinal) ? value[HexPrefix.Length..] : value;
        bool isHex = ushort.TryParse(digits, NumberStyles.AllowHexSpecifier, CultureInfo.InvariantCulture, out ushort code);
        var status = new DimseStatus(code);
        if (!isHex || digits.Length != StatusDigits || status.IsSuccess || status.IsPending)
        {
            throw Wrong("A status is a failure or a warning in four hexadecimal digits, as in status=A700 or status=B000.");
        }

        return status;
    }

    private void ReadSchedule(string when)
    {
        const string Every = "every";
        if (when.StartsWith(Every, StringComparison.Ordinal))
        {
            step = ReadNumber(when[Every.Length..]);
            return;
        }

        string[] ends = when.Split('-', count: 2);
        first = ReadNumber(ends[0]);
        last = ends switch
        {
            [_] => first,
            [_, ""] => long.MaxValue,
            _ => ReadNumber(ends[1]),
        };
        if (last < first)
        {
            throw Wrong("Its range ends before it begins.");
        }
    }

    private long ReadNumber(string text)
    {
        if (!long.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out long number) || number == 0)
        {
            throw Wrong("After @ comes a number from 1, a range, or every and a number: @3, @2-5, @4- or @every3.");
        }

        return number;
    }

    private FormatException Wrong(string advice) => new($"'{spec}' is not a fault. {advice}");
}
