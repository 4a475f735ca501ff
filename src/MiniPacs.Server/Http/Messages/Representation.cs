using MiniPacs.Dicom;

namespace MiniPacs.Server;

/// <summary>One form in which a resource can be given (RFC 9110 3.2).</summary>
/// <param name="Type">The media type of the body, or of each part.</param>
/// <param name="IsMultipart">Whether it goes in a multipart/related body.</param>
internal sealed record Representation(string Type, bool IsMultipart = false)
{
    public TransferSyntax? Syntax { get; init; }

    /// <summary>Whether a client that names no transfer syntax may get it.</summary>
    public bool IsDefault { get; init; } = true;

    /// <summary>The Content-Type of the body, or of each part. A peer chose the UID of a private syntax, so it is checked.</summary>
    public string ContentType => Uid.IsValid(Syntax?.Uid) ? $"{Type}; transfer-syntax={Syntax.Uid}" : Type;

    /// <summary>The media type of the whole body, as a client would ask for it.</summary>
    public override string ToString() => IsMultipart ? $"{MediaType.Multipart}; type=\"{Type}\"" : Type;
}
