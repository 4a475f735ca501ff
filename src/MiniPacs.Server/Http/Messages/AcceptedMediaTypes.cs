using Microsoft.AspNetCore.Http;

namespace MiniPacs.Server;

/// <summary>What a client takes: its <c>accept</c> parameter, else its Accept header, else anything (PS3.18 8.7.7 and 8.7.8).</summary>
internal sealed class AcceptedMediaTypes
{
    private const int MaxRanges = 128;

    // How closely a range names a type or a transfer syntax. The higher number is the closer match.
    private const int NoMatch = -1;
    private const int MatchesAnything = 0;
    private const int MatchesAnySubtype = 1;
    private const int MatchesExactly = 2;

    private readonly MediaType[] ranges;
    private readonly string source;

    /// <param name="list">Media ranges, as in an Accept header.</param>
    /// <param name="source">Where they came from, to begin a sentence.</param>
    public AcceptedMediaTypes(string list, string source)
    {
        this.source = source;
        MediaType[] listed = [.. MediaType.ParseList(list).Take(MaxRanges)];
        ranges = listed.Length > 0 ? listed : [MediaType.Parse(MediaType.Any)];
    }

    public static AcceptedMediaTypes Of(HttpRequest request)
    {
        string parameter = request.Query["accept"].ToString();
        return parameter.Length > 0
            ? new AcceptedMediaTypes(parameter, "The parameter 'accept'")
            : new AcceptedMediaTypes(request.Headers.Accept.ToString(), "The Accept header");
    }

    public bool TakesOnly(string mediaType) => ranges is [{ Quality: > 0 } only] && only.Name == mediaType;

    /// <summary>The representations that the client takes, best first. Among equals, the server's order stands.</summary>
    public List<Representation> Rank(IEnumerable<Representation> available)
    {
        return available
            .Select(representation => (Representation: representation, Quality: QualityOf(representation)))
            .Where(rated => rated.Quality > 0)
            .OrderByDescending(rated => rated.Quality)
            .Select(rated => rated.Representation)
            .ToList();
    }

    /// <exception cref="HttpProblem">The client takes none of them.</exception>
    public Representation Choose(params IReadOnlyList<Representation> available)
    {
        return Rank(available).FirstOrDefault() ?? throw Refusal(available);
    }

    /// <summary>Whether the client takes one of these media types, if only in some other transfer syntax.</summary>
    public bool TakesTypeOf(IEnumerable<Representation> available) => available.Any(TakesTypeOf);

    public HttpProblem Refusal(IEnumerable<Representation> available, string? hint = null)
    {
        string choices = string.Join(", ", available.Select(representation => representation.ToString()).Distinct());
        string message = $"{source} names nothing that this resource can be given as. Ask for one of: {choices}. {hint}";
        return HttpProblem.NotAcceptable(message.TrimEnd());
    }

    private static int MatchType(MediaType range, Representation representation)
    {
        if (!representation.IsMultipart)
        {
            return MatchName(range.Name, representation.Type);
        }

        int bodyMatch = MatchName(range.Name, MediaType.Multipart);
        int partMatch = MatchName(range.PartType ?? MediaType.Any, representation.Type);
        if (bodyMatch == NoMatch || partMatch == NoMatch)
        {
            return NoMatch;
        }

        return bodyMatch + partMatch;
    }

    private static int MatchName(string range, string type)
    {
        if (range == type)
        {
            return MatchesExactly;
        }

        if (range == MediaType.Any)
        {
            return MatchesAnything;
        }

        bool coversSubtype = range.EndsWith("/*", StringComparison.Ordinal) && type.StartsWith(range[..^1], StringComparison.Ordinal);
        return coversSubtype ? MatchesAnySubtype : NoMatch;
    }

    private static int MatchSyntax(MediaType range, Representation representation)
    {
        string? wanted = range["transfer-syntax"];
        if (representation.Syntax is null || wanted == "*")
        {
            return MatchesAnything;
        }

        if (string.IsNullOrEmpty(wanted))
        {
            return representation.IsDefault ? MatchesAnything : NoMatch;
        }

        return wanted == representation.Syntax.Uid ? MatchesExactly : NoMatch;
    }

    private bool TakesTypeOf(Representation representation) =>
        ranges.Any(range => range.Quality > 0 && MatchType(range, representation) != NoMatch);

    /// <summary>The range that matches most closely decides, which is how q=0 takes one thing out of */* (RFC 9110 12.5.1).</summary>
    private double QualityOf(Representation representation)
    {
        var matches = ranges
            .Select(range => (Type: MatchType(range, representation), Syntax: MatchSyntax(range, representation), range.Quality))
            .Where(match => match.Type != NoMatch && match.Syntax != NoMatch)
            .ToList();

        // Tuples are compared field by field: by the type, then by the transfer syntax, and last by the quality.
        return matches.Count > 0 ? matches.Max().Quality : 0;
    }
}
