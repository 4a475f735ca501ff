using MiniPacs.Dicom;
using MiniPacs.Network;

namespace MiniPacs.Client;

/// <summary>How a <see cref="Sender"/> sends, and whom it tells of its progress.</summary>
public sealed record SendOptions
{
    public string CallingAe { get; init; } = "MINIPACS";

    public string CalledAe { get; init; } = "MINIPACS";

    public string ImplementationVersion { get; init; } = Implementation.VersionName;

    /// <summary>Associations at once. Null is up to four, as the amount of work justifies. A peer that takes fewer gets fewer.</summary>
    public int? Parallel { get; init; }

    /// <summary>The asynchronous operations window to ask for; 1 asks for none.</summary>
    public ushort Window { get; init; } = 32;

    /// <summary>How often a transient failure is retried: a refused or broken connection, a transient rejection, a status A7xx.</summary>
    public int Retries { get; init; } = 3;

    /// <summary>The wait before the first retry. It doubles each time, up to half a minute.</summary>
    public TimeSpan RetryDelay { get; init; } = TimeSpan.FromMilliseconds(250);

    public AssociationOptions Association { get; init; } = new();

    /// <summary>The title and message ID of the C-MOVE that asked for these objects.</summary>
    public (string AeTitle, ushort MessageId)? MoveOriginator { get; init; }

    /// <summary>The <see cref="DimseCommand.Priority"/> of each C-STORE.</summary>
    public ushort Priority { get; init; }

    /// <summary>Gets each object's final result as it becomes known, one at a time. Objects that were not sent are left out.</summary>
    public Func<SendResult, ValueTask>? OnResult { get; init; }

    /// <summary>Aborts the open associations, for a caller that cannot wait for the objects under way. Stop the sending first.</summary>
    public CancellationToken AbortToken { get; init; }

    /// <summary>Counts the bytes as they go out.</summary>
    public SendMeter? Meter { get; init; }

    /// <summary>Gets a sentence about each retry.</summary>
    public Action<string>? OnRetry { get; init; }

    /// <summary>Gets the reason why an association could not be opened, unless it was an additional one.</summary>
    public Action<Exception>? OnConnectionFailed { get; init; }

    /// <summary>Gets the last record of each association, and the number of objects that were stored over it.</summary>
    public Action<ConnectionRecord, int>? OnAssociationEnded { get; init; }
}
