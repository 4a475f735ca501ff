using System.Buffers.Binary;
using System.Text;
using MiniPacs.Dicom;

namespace MiniPacs.Network;

/// <summary>
/// Writes a PDU (PS3.8 9.3). A field is a value with its length in two bytes before it, and an item is a type and a field. Room is
/// left for each length, which is filled in when the value is complete.
/// </summary>
internal sealed class PduEncoder
{
    private const byte Reserved = 0;
    private const int InitialSize = 512;

    private byte[] bytes = new byte[InitialSize];
    private int length;

    public static byte[] Encode(Pdu pdu)
    {
        var encoder = new PduEncoder();
        encoder.Reserve(PduCodec.HeaderLength);
        encoder.WriteBody(pdu);
        byte[] whole = encoder.bytes[..encoder.length];
        PduCodec.WriteHeader(whole, pdu.Type);
        return whole;
    }

    private void WriteBody(Pdu pdu)
    {
        switch (pdu)
        {
            case AssociateRequest request:
                WriteFixedPart(request.ProtocolVersion, request.CalledAe, request.CallingAe, request.ApplicationContext);
                foreach (ProposedContext context in request.Contexts)
                {
                    WriteContext(context);
                }

                WriteUser(request.User);
                break;
            case AssociateAccept accept:
                WriteFixedPart(AssociateRequest.ProtocolVersion1, accept.CalledAe, accept.CallingAe, accept.ApplicationContext);
                foreach (ContextAnswer context in accept.Contexts)
                {
                    WriteAnswer(context);
                }

                WriteUser(accept.User);
                break;
            case AssociateReject reject:
                Write([Reserved, reject.Result, reject.Source, reject.Reason]);
                break;
            case Abort abort:
                Write([Reserved, Reserved, abort.Source, abort.Reason]);
                break;
            case DataTransfer data:
                foreach (Pdv value in data.Values)
                {
                    PdvHeader.For(value.Data.Length, value.ContextId, value.IsCommand, value.IsLast).Write(Reserve(PdvHeader.Length));
                    Write(value.Data.Span);
                }

                break;
            default:
                // A release request or response has only reserved bytes.
                Reserve(PduCodec.FixedBodyLength);
                break;
        }
    }

    private void WriteFixedPart(ushort version, string called, string calling, string applicationContext)
    {
        WriteUInt16(version);
        Write([Reserved, Reserved]);
        WriteTitle(called);
        WriteTitle(calling);
        Reserve(PduCodec.ReservedAfterTitles);
        WriteItem(ItemType.ApplicationContext, applicationContext);
    }

    private void WriteTitle(string title)
    {
        if (title.Length > AeTitle.MaxLength)
        {
            throw new ArgumentException(AeTitle.Problem(title));
        }

        Encoding.Latin1.GetBytes(title.PadRight(AeTitle.MaxLength), Reserve(AeTitle.MaxLength));
    }

    private void WriteAnswer(ContextAnswer answer)
    {
        int item = BeginItem(ItemType.ContextAnswer);
        Write([answer.Id, Reserved, (byte)answer.Result, Reserved]);

        // The field means nothing in a refusal, but some peers cannot parse an empty one.
        WriteItem(ItemType.TransferSyntax, answer.TransferSyntax.Length > 0 ? answer.TransferSyntax : Uids.ImplicitVRLittleEndian);
        EndField(item);
    }

    private void WriteContext(ProposedContext context)
    {
        int item = BeginItem(ItemType.ProposedContext);
        Write([context.Id, Reserved, Reserved, Reserved]);
        WriteItem(ItemType.AbstractSyntax, context.AbstractSyntax);
        foreach (string syntax in context.TransferSyntaxes)
        {
            WriteItem(ItemType.TransferSyntax, syntax);
        }

        EndField(item);
    }

    private void WriteUser(UserInformation user)
    {
        int whole = BeginItem(ItemType.UserInformation);
        int item = BeginItem(ItemType.MaximumLength);
        BinaryPrimitives.WriteUInt32BigEndian(Reserve(sizeof(uint)), user.MaxPduLength);
        EndField(item);
        WriteItem(ItemType.ImplementationClass, user.ImplementationClassUid);
        if (user.Window is { } window)
        {
            item = BeginItem(ItemType.OperationsWindow);
            WriteUInt16(window.Invoked);
            WriteUInt16(window.Performed);
            EndField(item);
        }

        foreach (RoleSelection role in user.Roles)
        {
            item = BeginItem(ItemType.RoleSelection);
            WriteField(role.SopClassUid);
            Write([Convert.ToByte(role.Scu), Convert.ToByte(role.Scp)]);
            EndField(item);
        }

        if (user.ImplementationVersion is { } version)
        {
            WriteItem(ItemType.ImplementationVersion, version);
        }

        WriteExtended(user);
        WriteIdentity(user);
        EndField(whole);
    }

    private void WriteExtended(UserInformation user)
    {
        foreach (ExtendedNegotiation extended in user.Extended)
        {
            int item = BeginItem(ItemType.Extended);
            WriteField(extended.SopClassUid);
            Write(extended.Information);
            EndField(item);
        }

        foreach (CommonExtendedNegotiation common in user.CommonExtended)
        {
            int item = BeginItem(ItemType.CommonExtended);
            WriteField(common.SopClassUid);
            WriteField(common.ServiceClassUid);
            int related = BeginField();
            foreach (string uid in common.RelatedSopClasses)
            {
                WriteField(uid);
            }

            EndField(related);
            EndField(item);
        }
    }

    private void WriteIdentity(UserInformation user)
    {
        if (user.Identity is { } identity)
        {
            int item = BeginItem(ItemType.Identity);
            Write([(byte)identity.Type, Convert.ToByte(identity.ResponseRequested)]);
            WriteField(identity.Primary);
            WriteField(identity.Secondary);
            EndField(item);
        }

        if (user.IdentityResponse is { } response)
        {
            int item = BeginItem(ItemType.IdentityResponse);
            WriteField(response);
            EndField(item);
        }
    }

    private void WriteItem(ItemType type, string text)
    {
        Write([(byte)type, Reserved]);
        WriteField(text);
    }

    private void WriteField(string text) => WriteField(Encoding.Latin1.GetBytes(text));

    private void WriteField(ReadOnlySpan<byte> value)
    {
        int field = BeginField();
        Write(value);
        EndField(field);
    }

    private int BeginItem(ItemType type)
    {
        Write([(byte)type, Reserved]);
        return BeginField();
    }

    private int BeginField()
    {
        Reserve(sizeof(ushort));
        return length;
    }

    private void EndField(int start)
    {
        int valueLength = length - start;
        if (valueLength > ushort.MaxValue)
        {
            throw new ArgumentException("A negotiation item exceeds 65,535 bytes.");
        }

        BinaryPrimitives.WriteUInt16BigEndian(bytes.AsSpan(start - sizeof(ushort)), (ushort)valueLength);
    }

    private void WriteUInt16(ushort value) => BinaryPrimitives.WriteUInt16BigEndian(Reserve(sizeof(ushort)), value);

    private void Write(ReadOnlySpan<byte> value) => value.CopyTo(Reserve(value.Length));

    /// <summary>Appends bytes that are zero, and returns them to be filled.</summary>
    private Span<byte> Reserve(int count)
    {
        if (length + count > bytes.Length)
        {
            Array.Resize(ref bytes, 2 * (length + count));
        }

        length += count;
        return bytes.AsSpan(length - count, count);
    }
}
