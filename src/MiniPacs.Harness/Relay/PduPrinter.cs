using System.Buffers;
using System.Buffers.Binary;
using MiniPacs.Network;
using MiniPacs.Tls;

namespace MiniPacs.Harness.Relay;

/// <summary>
/// Describes the PDUs in a stream of bytes that arrives in any pieces. Data sets are only counted, so memory stays flat and no
/// patient data is shown. Bytes that make no sense end the describing, never the forwarding.
/// </summary>
internal sealed class PduPrinter(Action<IReadOnlyList<string>> print, bool printFragments)
{
    private const int MostHeld = 1024 * 1024;

    // The header of a PDV: four bytes of length, which counts the next two, the context's ID and the control byte (PS3.8 9.3.5.1, E.2).
    private const int PdvHeaderLength = 6;
    private const long CountedHeaderLength = 2;
    private const int ContextIdOffset = 4;
    private const int ControlOffset = 5;
    private const int CommandBit = 1;
    private const int LastFragmentBit = 2;

    private readonly ArrayBufferWriter<byte> held = new();
    private readonly ArrayBufferWriter<byte> command = new();
    private Section section = Section.PduHeader;
    private long missing = PduCodec.HeaderLength;
    private long leftInPdu;
    private PduType type;
    private byte contextId;
    private bool isLast;
    private long dataSetLength;
    private long fragments;

    private enum Section
    {
        PduHeader,
        PduBody,
        PdvHeader,
        Command,
        DataSet,
        Undecodable,
    }

    public void Add(ReadOnlySpan<byte> bytes)
    {
        try
        {
            while (section != Section.Undecodable && (missing == 0 || !bytes.IsEmpty))
            {
                int count = (int)Math.Min(missing, bytes.Length);
                Keep(bytes[..count]);
                bytes = bytes[count..];
                missing -= count;
                if (missing == 0)
                {
                    (section, missing) = Complete();
                    held.ResetWrittenCount();
                }
            }
        }
        catch (PduFormatException e)
        {
            section = Section.Undecodable;
            print([$"{e.Message} The rest is passed on without being decoded."]);
        }
    }

    private void Keep(ReadOnlySpan<byte> bytes)
    {
        if (section == Section.Command)
        {
            command.Write(bytes);
        }
        else if (section != Section.DataSet)
        {
            held.Write(bytes);
        }
    }

    /// <summary>Deals with the section that has arrived whole, and says which comes next.</summary>
    private (Section Next, long Length) Complete()
    {
        switch (section)
        {
            case Section.PduHeader:
                return BeginPdu();
            case Section.PdvHeader:
                return BeginFragment();
            case Section.PduBody:
                var warnings = new List<string>();
                Pdu pdu = PduCodec.Decode(type, held.WrittenMemory, warnings.Add);
                print([.. PduText.Describe(pdu), .. warnings.Select(warning => "  warning: " + warning)]);
                break;
            case Section.Command when isLast:
                print([$"{PduText.Describe(DimseCommand.Decode(command.WrittenSpan))}, context {contextId}"]);
                command.ResetWrittenCount();
                break;
            case Section.DataSet when isLast:
                string unit = fragments == 1 ? "fragment" : "fragments";
                print([$"data set of {dataSetLength} bytes in {fragments} {unit}"]);
                dataSetLength = 0;
                fragments = 0;
                break;
        }

        return NextHeader();
    }

    private (Section Next, long Length) NextHeader() =>
        leftInPdu > 0 ? (Section.PdvHeader, PdvHeaderLength) : (Section.PduHeader, PduCodec.HeaderLength);

    private (Section Next, long Length) BeginPdu()
    {
        (type, uint length) = PduCodec.ReadHeader(held.WrittenSpan);
        if (TlsRecord.StartsWith(held.WrittenSpan))
        {
            throw new PduFormatException("This is TLS.");
        }

        bool isTooLongToHold = type != PduType.DataTransfer && length > MostHeld;
        if (!Enum.IsDefined(type) || isTooLongToHold)
        {
            throw new PduFormatException($"A {PduCodec.Name(type)} claims {length} bytes.");
        }

        leftInPdu = type == PduType.DataTransfer ? length : 0;
        return type == PduType.DataTransfer ? NextHeader() : (Section.PduBody, length);
    }

    private (Section Next, long Length) BeginFragment()
    {
        ReadOnlySpan<byte> header = held.WrittenSpan;
        long length = BinaryPrimitives.ReadUInt32BigEndian(header) - CountedHeaderLength;
        bool isCommand = (header[ControlOffset] & CommandBit) != 0;
        isLast = (header[ControlOffset] & LastFragmentBit) != 0;
        contextId = header[ContextIdOffset];
        leftInPdu -= PdvHeaderLength + length;
        bool isCommandTooLong = isCommand && command.WrittenCount + length > MostHeld;
        if (length < 0 || leftInPdu < 0 || isCommandTooLong)
        {
            throw new PduFormatException($"A fragment claims {length} bytes, which do not fit its PDU or a command.");
        }

        if (printFragments)
        {
            string content = isCommand ? "command" : "data set";
            string last = isLast ? ", last" : "";
            print([$"P-DATA-TF context {contextId}: {length} bytes of a {content}{last}"]);
        }

        if (!isCommand)
        {
            dataSetLength += length;
            fragments++;
        }

        return (isCommand ? Section.Command : Section.DataSet, length);
    }
}
