namespace MiniPacs.Network;

/// <summary>The element numbers of a command set, all of which are in group 0000 (PS3.7 Table E.1-1).</summary>
internal enum CommandElement : ushort
{
    GroupLength = 0x0000,
    AffectedClass = 0x0002,
    RequestedClass = 0x0003,
    Field = 0x0100,
    MessageId = 0x0110,
    RespondingTo = 0x0120,
    MoveDestination = 0x0600,
    Priority = 0x0700,
    DataSetType = 0x0800,
    Status = 0x0900,
    OffendingElements = 0x0901,
    ErrorComment = 0x0902,
    ErrorId = 0x0903,
    AffectedInstance = 0x1000,
    RequestedInstance = 0x1001,
    EventType = 0x1002,
    AttributeIdentifiers = 0x1005,
    ActionType = 0x1008,
    Remaining = 0x1020,
    Completed = 0x1021,
    Failed = 0x1022,
    Warned = 0x1023,
    MoveOriginatorAe = 0x1030,
    MoveOriginatorMessageId = 0x1031,
}
