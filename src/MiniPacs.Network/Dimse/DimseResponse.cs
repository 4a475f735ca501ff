namespace MiniPacs.Network;

/// <summary>A response. Its data set, if any, is in the transfer syntax of the request's context.</summary>
public sealed record DimseResponse(DimseCommand Command, ReadOnlyMemory<byte> Data = default)
{
    public DimseStatus Status => Command.Status;
}
