namespace MiniPacs.Network;

/// <summary>The item types of PS3.8 9.3.2 and PS3.7 D.3.3.</summary>
internal enum ItemType : byte
{
    ApplicationContext = 0x10,
    ProposedContext = 0x20,
    ContextAnswer = 0x21,
    AbstractSyntax = 0x30,
    TransferSyntax = 0x40,
    UserInformation = 0x50,
    MaximumLength = 0x51,
    ImplementationClass = 0x52,
    OperationsWindow = 0x53,
    RoleSelection = 0x54,
    ImplementationVersion = 0x55,
    Extended = 0x56,
    CommonExtended = 0x57,
    Identity = 0x58,
    IdentityResponse = 0x59,
}
