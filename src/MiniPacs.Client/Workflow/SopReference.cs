namespace MiniPacs.Client;

/// <summary>An instance, as a procedure step or a commitment request names it.</summary>
public sealed record SopReference(string SopClassUid, string SopInstanceUid);
