using System.Text;
using MiniPacs.Dicom;

namespace MiniPacs.Network;

/// <summary>The user information item of a request or its answer (PS3.7 Annex D.3.3).</summary>
public sealed record UserInformation
{
    /// <summary>The longest P-DATA-TF that the sender of this item takes; 0 is no limit. An association fills in its own.</summary>
    public uint MaxPduLength { get; init; }

    public string ImplementationClassUid { get; init; } = Implementation.ClassUid;

    public string? ImplementationVersion { get; init; } = Implementation.VersionName;

    /// <summary>Without a window, each side has one request outstanding at a time.</summary>
    public OperationsWindow? Window { get; init; }

    public IReadOnlyList<RoleSelection> Roles { get; init; } = [];

    public IReadOnlyList<ExtendedNegotiation> Extended { get; init; } = [];

    public IReadOnlyList<CommonExtendedNegotiation> CommonExtended { get; init; } = [];

    /// <summary>In a request only.</summary>
    public UserIdentity? Identity { get; init; }

    /// <summary>In an answer only: the positive response to an identity that asked for one.</summary>
    public byte[]? IdentityResponse { get; init; }
}

/// <summary>How many operations the requestor may invoke and will perform at once, in request and answer alike. 0 is no limit.</summary>
public sealed record OperationsWindow(ushort Invoked, ushort Performed);

/// <summary>The roles of the association's requestor for one SOP class, in request and answer alike.</summary>
public sealed record RoleSelection(string SopClassUid, bool Scu, bool Scp);

public sealed record ExtendedNegotiation(string SopClassUid, byte[] Information);

public sealed record CommonExtendedNegotiation(string SopClassUid, string ServiceClassUid, IReadOnlyList<string> RelatedSopClasses);

public enum UserIdentityType : byte
{
    Username = 1,
    UsernameAndPasscode = 2,
    Kerberos = 3,
    Saml = 4,
    JsonWebToken = 5,
}

/// <summary>Who the user is. Only a user name may be logged: the other fields are secrets.</summary>
public sealed record UserIdentity(UserIdentityType Type, byte[] Primary, byte[] Secondary, bool ResponseRequested = false)
{
    public string? Username =>
        Type is UserIdentityType.Username or UserIdentityType.UsernameAndPasscode ? Encoding.UTF8.GetString(Primary) : null;
}
