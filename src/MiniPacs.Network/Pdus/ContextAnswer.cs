namespace MiniPacs.Network;

/// <summary>Whether a context was accepted, or why not (PS3.8 Table 9-18).</summary>
public enum ContextResult : byte
{
    Accepted = 0,
    UserRejection = 1,
    NoReason = 2,
    AbstractSyntaxNotSupported = 3,
    TransferSyntaxesNotSupported = 4,
}

/// <summary>The answer to one proposed context. The transfer syntax counts only if it is accepted.</summary>
public sealed record ContextAnswer(byte Id, ContextResult Result, string TransferSyntax = "");
