namespace MiniPacs.Client;

/// <summary>An object, and how it has fared so far.</summary>
internal sealed class SendItem(OutgoingObject source)
{
    public OutgoingObject Source => source;

    public int Attempts { get; set; }

    /// <summary>It was under way when an association broke. It is then sent with no other under way, to show if it is the cause.</summary>
    public bool IsSentAlone { get; set; }

    /// <summary>The result of its last attempt.</summary>
    public SendResult? Result { get; set; }

    /// <summary>Whether that result is final, and has been reported.</summary>
    public bool IsSettled { get; set; }

    public SendResult ResultOf(SendOutcome outcome, string? message) =>
        new(source.Name, outcome, message) { Source = source, Attempts = Attempts };
}
