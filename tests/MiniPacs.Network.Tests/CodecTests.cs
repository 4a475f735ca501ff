using System.Text.Json;
using CsCheck;
using MiniPacs.Dicom;

namespace MiniPacs.Network.Tests;

[Parallelizable(ParallelScope.All)]
public class CodecTests
{
    private static readonly Gen<string> AnyUid = Gen.Int[1, 99999].Array[1, 9].Select(parts => string.Join('.', parts));
    private static readonly Gen<string> Title = Gen.String[Gen.Char['A', 'Z'], 1, 16];
    private static readonly Gen<byte[]> Blob = Gen.Byte.Array[0, 20];

    private static readonly Gen<UserInformation> User = Gen.Select(
        Gen.UInt,
        Title,
        Gen.Select(Gen.UShort, Gen.UShort, (a, b) => new OperationsWindow(a, b)).Null(),
        Gen.Select(AnyUid, Gen.Bool, Gen.Bool, (uid, scu, scp) => new RoleSelection(uid, scu, scp)).Array[0, 3],
        Gen.Select(AnyUid, Blob, (uid, blob) => new ExtendedNegotiation(uid, blob)).Array[0, 3],
        Gen.Select(AnyUid, AnyUid, AnyUid.Array[0, 2], (a, b, related) => new CommonExtendedNegotiation(a, b, related)).Array[0, 2],
        Gen.Select(Gen.Enum<UserIdentityType>(), Blob, Blob, Gen.Bool, (type, a, b, ask) => new UserIdentity(type, a, b, ask)).Null(),
        Blob.Null(),
        (length, version, window, roles, extended, common, identity, response) => new UserInformation
        {
            MaxPduLength = length,
            ImplementationVersion = version,
            Window = window,
            Roles = roles,
            Extended = extended,
            CommonExtended = common,
            Identity = identity,
            IdentityResponse = response,
        });

    private static readonly Gen<Pdu> AnyPdu = Gen.OneOf<Pdu>(
        Gen.Select(Title, Title, Gen.Select(AnyUid, AnyUid.Array[1, 4]).Array[0, 12], User, (calling, called, contexts, user) =>
            new AssociateRequest(
                calling, called, ProposedContext.Number(contexts.Select(c => (c.Item1, (IReadOnlyList<string>)c.Item2))))
            { User = user }),
        Gen.Select(Title, Gen.Select(Gen.Enum<ContextResult>(), AnyUid).Array[0, 12], User, (title, answers, user) =>
            new AssociateAccept(
                title, title, [.. answers.Select((a, i) => new ContextAnswer((byte)((2 * i) + 1), a.Item1, a.Item1 == 0 ? a.Item2 : ""))])
            {
                User = user,
            }),
        Gen.Select(Gen.Byte, Gen.Byte, Gen.Byte, (a, b, c) => new AssociateReject(a, b, c)),
        Gen.Select(Gen.Byte, Gen.Byte, (a, b) => new Abort(a, b)),
        Gen.Select(Gen.Byte, Gen.Bool, Gen.Bool, Blob, (id, command, last, data) => new Pdv(id, command, last, data)).Array[1, 4]
            .Select(values => new DataTransfer(values)));

    private static readonly Gen<DimseCommand> AnyCommand = Gen.Select(
        Gen.Enum<DimseField>(), Gen.UShort, AnyUid, AnyUid.Null(), Gen.Bool, Title.Null(), Gen.UShort.Nullable(),
        Gen.UInt.Array[1, 3].Null(),
        (field, id, sopClass, instance, data, text, number, tags) => new DimseCommand(field)
        {
            MessageId = id,
            SopClassUid = sopClass,
            SopInstanceUid = instance,
            HasDataSet = data,
            Status = new((ushort)field >= 0x8000 ? id : (ushort)0),
            ErrorComment = text,
            MoveDestination = text,
            MoveOriginatorAe = text,
            MoveOriginatorMessageId = number,
            ActionTypeId = number,
            Remaining = number,
            Warned = number,
            OffendingElements = tags,
            AttributeIdentifiers = tags,
        });

    [Test]
    public void Any_pdu_survives_encoding() => Seeded(AnyPdu, 400, pdu =>
    {
        byte[] bytes = PduCodec.Encode(pdu);
        Assert.That(PduCodec.ReadHeader(bytes), Is.EqualTo((pdu.Type, (uint)bytes.Length - 6)));
        Assert.That(Json(PduCodec.Decode(pdu.Type, bytes.AsMemory(6), Assert.Fail)), Is.EqualTo(Json(pdu)));
    });

    [Test]
    public void Any_command_survives_encoding() =>
        Seeded(AnyCommand, 400,
            command => Assert.That(Json(DimseCommand.Decode(command.Encode(), Assert.Fail)), Is.EqualTo(Json(command))));

    [Test]
    public void A_damaged_pdu_is_decoded_or_refused_in_words() =>
        Damage(AnyPdu.Select(PduCodec.Encode), bytes => PduText.Describe(PduCodec.Decode((PduType)bytes[0], bytes.AsMemory(6))));

    [Test]
    public void A_damaged_command_is_decoded_or_refused_in_words() =>
        Damage(AnyCommand.Select(command => command.Encode()), bytes => PduText.Describe(DimseCommand.Decode(bytes)));

    [Test]
    public void A_command_is_a_data_set_with_the_standards_tags()
    {
        var action = new DimseCommand(DimseField.NActionRequest)
        {
            MessageId = 3,
            SopClassUid = "1.2.3",
            SopInstanceUid = "1.2.4",
            ActionTypeId = 1,
        };
        DataSet read = DataSetReader.Read(action.Encode(), TransferSyntax.ImplicitLittle);

        Assert.That(read.Select(element => $"{element.Tag.Keyword}={element.GetString()}"), Is.EqualTo(new[]
        {
            "CommandGroupLength=68", "RequestedSOPClassUID=1.2.3", "CommandField=304", "MessageID=3", "CommandDataSetType=257",
            "RequestedSOPInstanceUID=1.2.4", "ActionTypeID=1",
        }));
    }

    [Test]
    public void An_error_comment_is_cut_to_a_valid_long_string()
    {
        DimseCommand response = Rig.Store.ToResponse(DimseStatus.OutOfResources, "a\\b\nü" + new string('x', 100));

        Assert.That(DimseCommand.Decode(response.Encode()).ErrorComment, Has.Length.EqualTo(64).And.StartsWith("a/b??x"));
    }

    [Test]
    public void Padding_mistakes_are_tolerated_and_noted()
    {
        var sloppy = new AssociateRequest(
            "CT1\0junk", "  PACS", [new ProposedContext(2, Uids.Verification + "\0", [Uids.ImplicitVRLittleEndian + " "])]);
        var warnings = new HashSet<string>();

        var read = (AssociateRequest)PduCodec.Decode(
            PduType.AssociateRequest, (byte[])[.. PduCodec.Encode(sloppy)[6..], 0, 0], w => warnings.Add(w));

        Assert.That((read.CallingAe, read.CalledAe, read.Contexts[0].AbstractSyntax), Is.EqualTo(("CT1", "PACS", Uids.Verification)));
        Assert.That(read.Contexts[0].TransferSyntaxes, Is.EqualTo(new[] { Uids.ImplicitVRLittleEndian }));
        Assert.That(warnings, Has.Count.EqualTo(4));
    }

    [Test]
    public void A_description_holds_no_secret()
    {
        var identity = new UserIdentity(UserIdentityType.UsernameAndPasscode, "alice"u8.ToArray(), "sesame"u8.ToArray());

        Assert.That(string.Concat(PduText.Describe(Rig.Request with { User = new() { Identity = identity } })),
            Does.Contain("alice").And.Not.Contain("sesame"));
    }

    private static string Json(object value) => JsonSerializer.Serialize(value, value.GetType());

    private static void Seeded<T>(Gen<T> values, int count, Action<T> check)
    {
        var random = new PCG(1, 2762);
        for (int i = 0; i < count; i++)
        {
            check(values.Generate(random, null, out _));
        }
    }

    private static void Damage(Gen<byte[]> sound, Func<byte[], object> decode)
    {
        int refused = 0;
        Seeded(Gen.Select(sound, Gen.Select(Gen.UShort, Gen.Byte).Array[1, 4], Gen.Int[0, 3]), 2000, sample =>
        {
            (byte[] bytes, (ushort, byte)[] changes, int cut) = sample;
            foreach ((ushort position, byte value) in changes)
            {
                bytes[position % bytes.Length] = value;
            }

            try
            {
                decode(bytes[..^cut]);
            }
            catch (PduFormatException)
            {
                refused++;
            }
        });
        Assert.That(refused, Is.InRange(1, 1999));
    }
}
