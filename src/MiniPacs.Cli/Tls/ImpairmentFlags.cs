using System.CommandLine;
using MiniPacs.CommandLine;
using MiniPacs.Harness;
using MiniPacs.Harness.Relay;

namespace MiniPacs.Cli.Tls;

/// <summary>The relay's flags that make the link bad.</summary>
internal sealed class ImpairmentFlags
{
    // A seed that the relay picks is short, so that it is easy to type again.
    private const int SeedLimit = 1_000_000;
    private const string ByteRangeExamples = "100k or 1k-2M";

    private readonly Option<string?> delay = Flag.One("--delay", "TIME", "Latency to add in each direction, such as 200ms.");
    private readonly Option<string?> throttle =
        Flag.One("--throttle", "BYTES", "Limit each direction of a connection to this many bytes a second, such as 500k.");
    private readonly Option<string?> cut = Flag.One(
        "--cut", "BYTES[-BYTES]", "Reset each connection after this many bytes from the client. A range gives a random number.");
    private readonly Option<string?> corrupt =
        Flag.One("--corrupt", "BYTES[-BYTES]", "Flip one bit after this many bytes from the client. A range gives a random number.");
    private readonly Option<bool> replies = Flag.Switch("--replies", "Apply --cut and --corrupt to what the server sends instead.");
    private readonly Option<int?> seed =
        Flag.WholeNumber("--seed", "Repeat the damage of an earlier run (default: a new seed, which is printed).");

    public void AddTo(Command command) => command.AddAll(delay, throttle, cut, corrupt, replies, seed);

    public Impairments Read(ParseResult parsed)
    {
        var impairments = new Impairments
        {
            Delay = ReadQuantity(parsed, delay, Quantities.ParseDuration, "200ms or 2s") ?? TimeSpan.Zero,
            BytesPerSecond = ReadQuantity(parsed, throttle, ParseRate, "9600, 500k or 2M"),
            CutAfter = ReadQuantity(parsed, cut, ByteRange.Parse, ByteRangeExamples),
            CorruptAt = ReadQuantity(parsed, corrupt, ByteRange.Parse, ByteRangeExamples),
            AppliesToReplies = parsed.GetValue(replies),
            Seed = parsed.GetValue(seed) ?? Random.Shared.Next(SeedLimit),
        };
        if (impairments is { CutAfter: null, CorruptAt: null })
        {
            parsed.Forbid("has no effect without --cut or --corrupt.", replies);
        }

        return impairments;
    }

    private static long? ParseRate(string text)
    {
        long? bytes = Quantities.ParseSize(text);
        return bytes > 0 ? bytes : null;
    }

    private static T? ReadQuantity<T>(ParseResult parsed, Option<string?> flag, Func<string, T?> parse, string examples)
        where T : struct
    {
        if (parsed.GetValue(flag) is not { } text)
        {
            return null;
        }

        return parse(text) ?? throw new CommandException($"'{text}' is not a value of {flag.Name}. Write it like {examples}.");
    }
}
