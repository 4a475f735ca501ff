namespace MiniPacs.Pki;

/// <summary>The name of a device or server, which becomes its certificate's common name and the name of its files.</summary>
public static class NodeName
{
    /// <summary>Whether the name can be that of a file, and is neither a path, a flag nor a whole subject.</summary>
    public static bool IsUsable(string name)
    {
        bool isBlankOrDots = name.Trim('.', ' ').Length == 0;
        bool hasWrongCharacter = name.AsSpan().ContainsAny('/', '\\', '=') || name.AsSpan().ContainsAny(Path.GetInvalidFileNameChars());
        return !isBlankOrDots && !hasWrongCharacter && !name.StartsWith('-');
    }

    /// <summary>
    /// The host names for a certificate when none are given. A name that can only be a host's is one. A label like "server" is not,
    /// as it would match nothing.
    /// </summary>
    public static IReadOnlyList<string> ImpliedHostNames(string? name)
    {
        if (name is null)
        {
            return [];
        }

        bool looksLikeHost = name == "localhost" || name.AsSpan().ContainsAny('.', ':');
        return looksLikeHost && CertificateSpec.IsHostName(name) ? [name] : [];
    }

    /// <summary>The host names that a request asks for, or else those that its common name implies.</summary>
    public static IReadOnlyList<string> HostNamesOf(SigningRequest request) =>
        request.Names.Count > 0 ? request.Names : ImpliedHostNames(request.CommonName);
}
