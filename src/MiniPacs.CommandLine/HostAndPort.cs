using System.CommandLine;
using System.CommandLine.Parsing;
using MiniPacs.Network;

namespace MiniPacs.CommandLine;

/// <summary>Lets every command that takes a host and a port, to call or to listen on, take them as one word too.</summary>
public static class HostAndPort
{
    private static readonly ListeningFlag[] ListeningFlags =
    [
        new("--bind", AddressFlag: "--bind", PortFlag: "--port"),
        new("--http-bind", AddressFlag: "--http-bind", PortFlag: "--http"),
        new("--http", AddressFlag: "--http-bind", PortFlag: "--http"),
    ];

    /// <summary>Parses a command line. Wherever one word holds both a host and a port, it is split and the line is parsed again.</summary>
    public static ParseResult Parse(Command root, string[] args, ParserConfiguration configuration)
    {
        ParseResult parsed = SplitPeer(root.Parse(args, configuration));
        foreach (ListeningFlag flag in ListeningFlags)
        {
            parsed = SplitListeningFlag(parsed, flag);
        }

        return parsed;
    }

    /// <summary>Turns the HOST argument <c>pacs:104</c> into <c>pacs 104</c>.</summary>
    private static ParseResult SplitPeer(ParseResult parsed)
    {
        ArgumentResult? host =
            parsed.CommandResult.Children.OfType<ArgumentResult>().FirstOrDefault(result => result.Argument.Name == "HOST");
        if (host?.Tokens is not [var word] || HostPortPair.Parse(word.Value) is not { } pair)
        {
            return parsed;
        }

        return ParseAgain(parsed, [word], [pair.Host, pair.Port]);
    }

    /// <summary>Turns <c>--bind 10.0.0.1:104</c> into <c>--bind 10.0.0.1 --port 104</c>.</summary>
    private static ParseResult SplitListeningFlag(ParseResult parsed, ListeningFlag flag)
    {
        OptionResult? given = FindGiven(parsed, flag.Name);
        if (given is not { IdentifierToken: { } name, Tokens: [var value] } || HostPortPair.Parse(value.Value) is not { } pair)
        {
            return parsed;
        }

        // Two ports or two addresses contradict each other, which the flag's own check then reports.
        if (FindGiven(parsed, flag.OtherFlag) is not null)
        {
            return parsed;
        }

        return ParseAgain(parsed, [name, value], [flag.AddressFlag, pair.Host, flag.PortFlag, pair.Port]);
    }

    private static OptionResult? FindGiven(ParseResult parsed, string name) =>
        parsed.CommandResult.Children.OfType<OptionResult>().FirstOrDefault(result => !result.Implicit && result.Option.Name == name);

    /// <summary>Parses the line with other words in place of some consecutive tokens.</summary>
    private static ParseResult ParseAgain(ParseResult parsed, Token[] replaced, string[] replacement)
    {
        // The same word may stand elsewhere in the line, so its place is found by identity.
        int start = parsed.Tokens.TakeWhile(token => !ReferenceEquals(token, replaced[0])).Count();
        string[] words = [.. parsed.Tokens.Select(token => token.Value)];
        string[] args = [.. words[..start], .. replacement, .. words[(start + replaced.Length)..]];
        return parsed.RootCommandResult.Command.Parse(args, parsed.Configuration);
    }

    /// <summary>A flag that may be given both an address and a port, and the two flags that this stands for.</summary>
    private sealed record ListeningFlag(string Name, string AddressFlag, string PortFlag)
    {
        public string OtherFlag => Name == PortFlag ? AddressFlag : PortFlag;
    }
}
