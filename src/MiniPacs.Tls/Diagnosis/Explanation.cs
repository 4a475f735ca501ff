namespace MiniPacs.Tls;

/// <summary>What a <see cref="TlsFailureException"/> will say.</summary>
/// <param name="Cause">One of <see cref="Causes"/>.</param>
/// <param name="Reason">One sentence with the facts.</param>
/// <param name="Remedy">What to do about it.</param>
internal readonly record struct Explanation(string Cause, string Reason, string Remedy);
