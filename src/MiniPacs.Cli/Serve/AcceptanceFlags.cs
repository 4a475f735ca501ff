using System.CommandLine;
using MiniPacs.CommandLine;
using MiniPacs.Dicom;
using MiniPacs.Server;

namespace MiniPacs.Cli.Serve;

/// <summary>What the server accepts, and from whom.</summary>
internal sealed class AcceptanceFlags : IServeFlags
{
    private readonly Option<string[]> syntaxes = Flag.Many(
        "--accept-syntax",
        "LIST",
        "Transfer syntaxes for objects, by name or UID, in order of preference, such as explicit,implicit,rle (default: all).");

    private readonly Option<bool> unknown = Flag.Switch("--accept-unknown", "Also store private SOP classes and transfer syntaxes.");
    private readonly Option<string[]> called = Flag.Many("--allow-called", "TITLE", "Accept only this called AE title. Repeatable.");
    private readonly Option<string[]> calling = Flag.Many("--allow-calling", "TITLE", "Accept only this calling AE title. Repeatable.");
    private readonly Option<string[]> byFile =
        Flag.Many("--ae-cert", "TITLE=FILE", "Accept this title only with this certificate, and the reverse. Repeatable.");

    private readonly Option<string[]> byName = Flag.Many(
        "--ae-name",
        "TITLE=NAME",
        "Bind a calling title and the client certificates with this common, DNS or IP name to each other. Repeatable.");

    public void AddTo(Command command) => command.AddAll(syntaxes, unknown, called, calling, byFile, byName);

    public ServerOptions Apply(ServerOptions options, ParseResult parsed) => options with
    {
        AcceptedSyntaxes = [.. parsed.All(syntaxes).SelectMany(ParseSyntaxList)],
        AcceptUnknown = parsed.GetValue(unknown),
        CalledTitles = parsed.List(called),
        CallingTitles = parsed.List(calling),
        TitleBindings = [.. ReadBindings(parsed, byFile, TitleBinding.ToFile), .. ReadBindings(parsed, byName, TitleBinding.ToName)],
    };

    private static IEnumerable<TransferSyntax> ParseSyntaxList(string list)
    {
        // Some of the standard's names have a comma in them, so the whole text is tried first.
        if (TransferSyntax.TryParse(list, out TransferSyntax? whole))
        {
            return [whole];
        }

        return list.Split(',', StringSplitOptions.TrimEntries).SelectMany(ParseSyntax);
    }

    private static IEnumerable<TransferSyntax> ParseSyntax(string text)
    {
        if (text.Equals("all", StringComparison.OrdinalIgnoreCase))
        {
            return [.. TransferSyntax.All, TransferSyntax.GePrivate];
        }

        if (!TransferSyntax.TryParse(text, out TransferSyntax? syntax))
        {
            throw new CommandException(
                $"--accept-syntax: '{text}' is no transfer syntax. " +
                "Give a UID, a keyword such as ExplicitVRLittleEndian or JPEG2000Lossless, or explicit, implicit, rle or all.");
        }

        return [syntax];
    }

    private static IEnumerable<TitleBinding> ReadBindings(
        ParseResult parsed, Option<string[]> flag, Func<string, string, TitleBinding> bind)
    {
        foreach (string text in parsed.All(flag))
        {
            string[] sides = text.Split('=', 2, StringSplitOptions.TrimEntries);
            if (sides.Length != 2 || sides.Contains(""))
            {
                throw new CommandException($"{flag.Name} takes {flag.HelpName}, not '{text}'.");
            }

            yield return bind(sides[0], sides[1]);
        }
    }
}
