namespace MiniPacs.Pacs;

/// <summary>What a run did with a bundle, from the least to the most that is left for a person to do.</summary>
public enum BundleOutcome
{
    Unchanged,

    /// <summary>The certificate is the same, but another file was written.</summary>
    Updated,

    /// <summary>The same key has a new certificate.</summary>
    Renewed,

    /// <summary>The device has its first certificate.</summary>
    Issued,

    /// <summary>The device has a new key and a new certificate.</summary>
    Replaced,

    /// <summary>The device's signing request has not been put into its folder yet.</summary>
    Waiting,
    Failed,
}

/// <param name="Outcome">What was done.</param>
/// <param name="Note">Why, or what to do next. It may be empty.</param>
/// <param name="Expires">The end of the bundle's certificate, if it has one.</param>
public sealed record BundleResult(BundleOutcome Outcome, string Note = "", DateTimeOffset? Expires = null);
