using System.Buffers.Binary;
using System.Text;

namespace MiniPacs.Network;

/// <summary>Reads the body of a PDU (PS3.8 9.3). Each Take method removes what it reads from the start of the bytes.</summary>
internal sealed class PduDecoder(Action<string>? warn)
{
    // Far above the standard's 64 characters and its number of transfer syntaxes. A request is held for as long as its association.
    private const int MaxUidLength = 256;
    private const int MaxSyntaxes = 256;

    // The item of a presentation context begins with its ID, a reserved byte, the result (in an answer) and another reserved byte.
    private const int ContextHeadLength = 4;
    private const int ContextResultOffset = 2;

    public Pdu Decode(PduType type, ReadOnlyMemory<byte> body)
    {
        ReadOnlySpan<byte> bytes = body.Span;
        bool isTooShort = (type is PduType.AssociateReject or PduType.Abort) && bytes.Length < PduCodec.FixedBodyLength;
        if (!PduCodec.IsKnown(type) || isTooShort)
        {
            throw new PduFormatException($"A {PduCodec.Name(type)} with {bytes.Length} bytes is not valid.");
        }

        return type switch
        {
            PduType.AssociateRequest or PduType.AssociateAccept => ReadAssociate(type, bytes),
            PduType.DataTransfer => ReadData(body),
            PduType.ReleaseRequest => new ReleaseRequest(),
            PduType.ReleaseResponse => new ReleaseResponse(),
            PduType.AssociateReject => new AssociateReject(Result: bytes[1], Source: bytes[2], Reason: bytes[3]),
            _ => new Abort(Source: bytes[2], Reason: bytes[3]),
        };
    }

    private static ReadOnlySpan<byte> Take(ref ReadOnlySpan<byte> rest, long count)
    {
        if (count > rest.Length)
        {
            throw new PduFormatException($"A field of {count} bytes runs past the end of its PDU or item, which has {rest.Length} left.");
        }

        ReadOnlySpan<byte> taken = rest[..(int)count];
        rest = rest[(int)count..];
        return taken;
    }

    private static bool TakeBoolean(ref ReadOnlySpan<byte> rest) => Take(ref rest, sizeof(byte))[0] != 0;

    private static ushort TakeUInt16(ref ReadOnlySpan<byte> rest) => BinaryPrimitives.ReadUInt16BigEndian(Take(ref rest, sizeof(ushort)));

    private static uint TakeUInt32(ref ReadOnlySpan<byte> rest) => BinaryPrimitives.ReadUInt32BigEndian(Take(ref rest, sizeof(uint)));

    /// <summary>A value with its length in two bytes before it.</summary>
    private static ReadOnlySpan<byte> TakeField(ref ReadOnlySpan<byte> rest)
    {
        ushort length = TakeUInt16(ref rest);
        return Take(ref rest, length);
    }

    /// <summary>A field at the end of an item, which some peers leave out when it is empty.</summary>
    private static ReadOnlySpan<byte> TakeOptionalField(ref ReadOnlySpan<byte> rest) => rest.IsEmpty ? [] : TakeField(ref rest);

    private static DataTransfer ReadData(ReadOnlyMemory<byte> body)
    {
        var values = new List<Pdv>();
        ReadOnlySpan<byte> rest = body.Span;
        while (!rest.IsEmpty)
        {
            // Taking the item and its first two bytes shows that the header and the fragment lie within the PDU.
            int start = body.Length - rest.Length;
            uint itemLength = TakeUInt32(ref rest);
            ReadOnlySpan<byte> item = Take(ref rest, itemLength);
            Take(ref item, PdvHeader.CountedLength);

            PdvHeader header = PdvHeader.Read(body.Span[start..]);
            values.Add(new Pdv(header.ContextId, header.IsCommand, header.IsLast, body.Slice(start + PdvHeader.Length, item.Length)));
        }

        return new DataTransfer(values);
    }

    private static UserIdentity ReadIdentity(ReadOnlySpan<byte> item)
    {
        ReadOnlySpan<byte> typeAndRequest = Take(ref item, 2);
        byte[] primary = TakeField(ref item).ToArray();
        byte[] secondary = TakeOptionalField(ref item).ToArray();
        return new UserIdentity((UserIdentityType)typeAndRequest[0], primary, secondary, ResponseRequested: typeAndRequest[1] != 0);
    }

    /// <summary>An item is its type, a reserved byte and a field. False means that there are no more.</summary>
    private bool TryTakeItem(ref ReadOnlySpan<byte> rest, out ItemType type, out ReadOnlySpan<byte> item)
    {
        if (!rest.ContainsAnyExcept((byte)0))
        {
            WarnIf(!rest.IsEmpty, "Zero bytes follow the last negotiation item.");
            type = default;
            item = default;
            return false;
        }

        type = (ItemType)Take(ref rest, 2)[0];
        item = TakeField(ref rest);
        return true;
    }

    private Pdu ReadAssociate(PduType pduType, ReadOnlySpan<byte> rest)
    {
        ReadOnlySpan<byte> versionAndReserved = Take(ref rest, 4);
        ushort version = BinaryPrimitives.ReadUInt16BigEndian(versionAndReserved);
        bool isRequest = pduType == PduType.AssociateRequest;
        string called = ReadTitle(Take(ref rest, AeTitle.MaxLength), "called", isRequest);
        string calling = ReadTitle(Take(ref rest, AeTitle.MaxLength), "calling", isRequest);
        Take(ref rest, PduCodec.ReservedAfterTitles);

        string application = "";
        var proposed = new List<ProposedContext>();
        var answers = new List<ContextAnswer>();
        var user = new UserInformation { ImplementationClassUid = "", ImplementationVersion = null };
        ItemType contextType = isRequest ? ItemType.ProposedContext : ItemType.ContextAnswer;
        var seenIds = new HashSet<byte>();
        while (TryTakeItem(ref rest, out ItemType type, out ReadOnlySpan<byte> item))
        {
            if (type == contextType)
            {
                ReadOnlySpan<byte> head = Take(ref item, ContextHeadLength);
                byte id = head[0];
                if (!seenIds.Add(id))
                {
                    throw new PduFormatException($"Presentation context ID {id} occurs twice.");
                }

                WarnIf(id % 2 == 0, "A presentation context has an even ID.");
                if (isRequest)
                {
                    proposed.Add(ReadContext(id, item));
                }
                else
                {
                    answers.Add(ReadAnswer(id, (ContextResult)head[ContextResultOffset], item));
                }
            }
            else if (type == ItemType.ApplicationContext)
            {
                application = ReadUid(item);
            }
            else if (type == ItemType.UserInformation)
            {
                user = ReadUser(user, item);
            }
            else
            {
                warn?.Invoke($"A negotiation item of unknown type 0x{(byte)type:X2} was ignored.");
            }
        }

        WarnIf(user.ImplementationClassUid.Length == 0, "The peer gave no Implementation Class UID.");
        return isRequest
            ? new AssociateRequest(calling, called, proposed) { ProtocolVersion = version, ApplicationContext = application, User = user }
            : new AssociateAccept(calling, called, answers) { ApplicationContext = application, User = user };
    }

    private ContextAnswer ReadAnswer(byte id, ContextResult result, ReadOnlySpan<byte> item)
    {
        // The transfer syntax of a refusal is not to be tested (PS3.8 Table 9-18).
        if (result != ContextResult.Accepted)
        {
            return new ContextAnswer(id, result);
        }

        IReadOnlyList<string> syntaxes = ReadContext(id, item).TransferSyntaxes;
        return new ContextAnswer(id, result, syntaxes.Count > 0 ? syntaxes[0] : "");
    }

    private ProposedContext ReadContext(byte id, ReadOnlySpan<byte> rest)
    {
        string abstractSyntax = "";
        var syntaxes = new List<string>();
        while (TryTakeItem(ref rest, out ItemType type, out ReadOnlySpan<byte> item))
        {
            if (type == ItemType.AbstractSyntax)
            {
                abstractSyntax = ReadUid(item);
            }
            else if (type == ItemType.TransferSyntax)
            {
                if (syntaxes.Count == MaxSyntaxes)
                {
                    throw new PduFormatException($"Presentation context {id} is above the limit of {MaxSyntaxes} transfer syntaxes.");
                }

                syntaxes.Add(ReadUid(item));
            }
        }

        return new ProposedContext(id, abstractSyntax, syntaxes);
    }

    private UserInformation ReadUser(UserInformation user, ReadOnlySpan<byte> rest)
    {
        var roles = new List<RoleSelection>();
        var extended = new List<ExtendedNegotiation>();
        var common = new List<CommonExtendedNegotiation>();
        while (TryTakeItem(ref rest, out ItemType type, out ReadOnlySpan<byte> item))
        {
            switch (type)
            {
                case ItemType.MaximumLength:
                    user = user with { MaxPduLength = TakeUInt32(ref item) };
                    break;
                case ItemType.ImplementationClass:
                    user = user with { ImplementationClassUid = ReadUid(item) };
                    break;
                case ItemType.ImplementationVersion:
                    user = user with { ImplementationVersion = Encoding.Latin1.GetString(item).Trim(' ', '\0') };
                    break;
                case ItemType.OperationsWindow:
                    user = user with { Window = new OperationsWindow(Invoked: TakeUInt16(ref item), Performed: TakeUInt16(ref item)) };
                    break;
                case ItemType.RoleSelection:
                    roles.Add(new RoleSelection(ReadUid(TakeField(ref item)), Scu: TakeBoolean(ref item), Scp: TakeBoolean(ref item)));
                    break;
                case ItemType.Extended:
                    extended.Add(new ExtendedNegotiation(ReadUid(TakeField(ref item)), item.ToArray()));
                    break;
                case ItemType.CommonExtended:
                    common.Add(ReadCommonExtended(item));
                    break;
                case ItemType.Identity:
                    user = user with { Identity = ReadIdentity(item) };
                    break;
                case ItemType.IdentityResponse:
                    user = user with { IdentityResponse = TakeOptionalField(ref item).ToArray() };
                    break;
                default:
                    warn?.Invoke($"A user information item of unknown type 0x{(byte)type:X2} was ignored.");
                    break;
            }
        }

        return user with { Roles = roles, Extended = extended, CommonExtended = common };
    }

    private CommonExtendedNegotiation ReadCommonExtended(ReadOnlySpan<byte> item)
    {
        string sopClass = ReadUid(TakeField(ref item));
        string serviceClass = ReadUid(TakeField(ref item));
        ReadOnlySpan<byte> relatedFields = TakeOptionalField(ref item);
        var related = new List<string>();
        while (!relatedFields.IsEmpty)
        {
            related.Add(ReadUid(TakeField(ref relatedFields)));
        }

        return new CommonExtendedNegotiation(sopClass, serviceClass, related);
    }

    private string ReadUid(ReadOnlySpan<byte> value)
    {
        ReadOnlySpan<byte> trimmed = value.Trim(" \0"u8);
        WarnIf(trimmed.Length != value.Length, "A UID in the negotiation is padded, which PS3.8 Annex F does not allow.");
        if (trimmed.Length > MaxUidLength)
        {
            throw new PduFormatException($"A UID of {trimmed.Length} characters is above the limit of {MaxUidLength}.");
        }

        return Encoding.Latin1.GetString(trimmed);
    }

    /// <summary>Only the titles of a request are checked. Those in an acceptance are not to be tested (PS3.8 Table 9-17).</summary>
    private string ReadTitle(ReadOnlySpan<byte> value, string which, bool isRequest)
    {
        // Devices written in C end the title with a zero and leave whatever was in memory after it.
        int zero = value.IndexOf((byte)0);
        string title = Encoding.Latin1.GetString(zero < 0 ? value : value[..zero]).Trim(' ');
        if (isRequest)
        {
            WarnIf(zero >= 0, $"The {which} AE title is padded with zero bytes instead of spaces.");
            WarnIf(AeTitle.Problem(title) is not null, $"The {which} AE title is empty or has characters that PS3.5 does not allow.");
        }

        return title;
    }

    private void WarnIf(bool condition, string warning)
    {
        if (condition)
        {
            warn?.Invoke(warning);
        }
    }
}
