using System.Diagnostics;
using System.Text;
using MiniPacs.Dicom;
using MiniPacs.Network;

namespace MiniPacs.Fuzz;

/// <summary>Small valid inputs to start from, one folder for each target. dcmtk compresses the frames.</summary>
internal static class Seeds
{
    public static void Write(string folder)
    {
        int count = 0;
        var request = new AssociateRequest("A", "B", [new ProposedContext(1, Uids.Verification, [Uids.ImplicitVRLittleEndian])])
        {
            User = new UserInformation
            {
                Window = new(2, 2),
                Roles = [new(Uids.Verification, true, true)],
                Extended = [new(Uids.Verification, [1])],
                CommonExtended = [new("1.2", "1.3", ["1.4"])],
                Identity = new(UserIdentityType.Username, [65], []),
            },
        };
        foreach (Pdu pdu in (Pdu[])[request, new AcceptPolicy().Decide(request), AssociateReject.UnknownCalledTitle])
        {
            byte[] bytes = PduCodec.Encode(pdu);
            Add("pdu", [bytes[0], .. bytes[PduCodec.HeaderLength..]]);
        }

        Add("pdu", [4, 0, 0, 0, 4, 1, 3, 0, 0]);
        Add("pdu", [0,
            .. new DimseCommand(DimseField.CMoveResponse) { SopClassUid = "1.2", ErrorComment = "x", OffendingElements = [1] }.Encode()]);

        DataSet data = Targets.Image(0).Set(Tags.SpecificCharacterSet, @"\ISO 2022 IR 87").Set(Tags.PatientName, "A^B=試")
            .Set(Tags.DiffusionBValue, 1.5)
            .SetItems(Tags.ContentSequence, new DataSet().Set(Tags.TextValue, "x").SetItems(Tags.ContentSequence, new DataSet()));
        for (byte i = 0; i < 4; i++)
        {
            Add("dataset", [i, .. DataSetWriter.ToBytes(data, TransferSyntax.Uncompressed[i])]);
        }

        data.Set(Element.Encapsulated(Tags.PixelData, [BulkData.FromMemory(new byte[4])]));
        Add("dataset", [0, .. DataSetWriter.ToBytes(data, TransferSyntax.FromUid(Uids.RLELossless))]);

        // Each is a declaration, a line feed and a name, with one character for each byte.
        string[] names =
        [
            "ISO_IR 100\nAü",
            "GB18030\n\u00B2\u00E2",
            "ISO 2022 IR 13\\ISO 2022 IR 87\\ISO 2022 IR 159\nÃ^\e$B;n\e$(Dl?\e(J",
            "\\ISO 2022 IR 149\\ISO 2022 IR 58\\ISO 2022 IR 126\n\e$)C½Ã=\e$)A²â\e-FÄ",
            "ISO_IR 192\nÃ¼",
            "\n\e-LÀ",
        ];
        foreach (string text in names)
        {
            Add("charset", Encoding.Latin1.GetBytes(text));
        }

        for (byte kind = 0; kind < 4; kind++)
        {
            Add("jpeg", [kind, .. Compress(kind, "dcmcjpeg", "+el", "+sv", $"{1 + (2 * kind)}")]);
            Add("rle", [kind, .. Compress(kind, "dcmcrle")]);
        }

        void Add(string target, byte[] input)
        {
            count++;
            DirectoryInfo targetFolder = Directory.CreateDirectory(Path.Combine(folder, target));
            File.WriteAllBytes(Path.Combine(targetFolder.FullName, $"{count}"), input);
        }

        byte[] Compress(byte kind, string tool, params string[] flags)
        {
            string plain = Path.Combine(folder, "plain.dcm");
            string packed = Path.Combine(folder, "packed.dcm");
            int length = Targets.Side * Targets.Side * Targets.SamplesOf(kind) * Targets.BitsOf(kind) / 8;
            DataSet image = Targets.Image(kind).Set(Tags.SOPClassUID, Uids.SecondaryCaptureImageStorage).Set(Tags.SOPInstanceUID, "2.25.1")
                .SetBytes(Tags.PixelData, Vr.OW, Enumerable.Range(0, length).Select(i => (byte)(i * i / 300)).ToArray());
            File.WriteAllBytes(plain, DataSetWriter.ToBytes(image, TransferSyntax.ExplicitLittle));
            using Process process = Process.Start(tool, [.. flags, plain, packed]);
            process.WaitForExit();
            if (process.ExitCode != 0)
            {
                throw new InvalidOperationException($"{tool} failed.");
            }

            return DicomFile.Open(packed).ReadDataSet()[Tags.PixelData]!.Fragments[0].ToArray();
        }
    }
}
