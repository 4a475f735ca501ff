using MiniPacs.Archive;

namespace MiniPacs.Pacs;

/// <summary>Decides to which peers an arriving object is forwarded.</summary>
public sealed class ForwardingRules
{
    private readonly ForwardRule[] rules;

    private ForwardingRules(ForwardRule[] rules)
    {
        this.rules = rules;
        Destinations = [.. rules.Select(rule => rule.Destination).Distinct()];
    }

    /// <summary>The titles that the rules name, each once.</summary>
    public IReadOnlyList<string> Destinations { get; }

    /// <summary>Reads rules of the form <c>AET[:FILTER]</c>.</summary>
    /// <exception cref="ServerSettingsException">A title is no peer's, or a filter has a mistake.</exception>
    internal static ForwardingRules Parse(IEnumerable<string> texts, PeerDirectory peers)
    {
        var parsed = new ForwardingRules([.. texts.Select(text => new ForwardRuleParser(text, peers).Parse())]);
        if (parsed.Destinations.Count > ForwardRoute.MaxDestinations)
        {
            throw new ServerSettingsException(
                $"--forward names {parsed.Destinations.Count} destinations. Name at most {ForwardRoute.MaxDestinations}.");
        }

        return parsed;
    }

    /// <summary>The request with the routes of the rules that its calling title passes.</summary>
    internal IngestRequest AddRoutes(IngestRequest request)
    {
        if (rules.Length == 0)
        {
            return request;
        }

        IEnumerable<ForwardRule> passed = rules.Where(rule => rule.TakesFrom(request.CallingAe));
        return request with { Routes = [.. passed.Select(rule => new ForwardRoute(rule.Destination, rule.Modalities))] };
    }
}
