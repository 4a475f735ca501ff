using System.Text.RegularExpressions;
using MiniPacs.Dcmtk;
using MiniPacs.Dicom;
using MiniPacs.Network;
using static MiniPacs.Cli.Tests.Dcmtk.Ours;

namespace MiniPacs.Cli.Tests.Dcmtk;

[Parallelizable(ParallelScope.All)]
public sealed class StorescpTests
{
    [TestCase("")]
    [TestCase("+uf -fe .dcm +te")]
    [TestCase("-tn +ti")]
    [TestCase("-ss st +tb")]
    [TestCase("-su st +td")]
    [TestCase("-sp +xi -g")]
    [TestCase("-F +ti")]
    [TestCase("--ignore")]
    [TestCase("--refuse")]
    [TestCase("--abort-after")]
    [Peer]
    public async Task Names_content_log_and_answers_are_those_of_dcmtk(string flags)
    {
        using var folder = new TempFolder();
        string other = await VariantAsync(
            folder, "other", (Tags.PatientName, "Müller^Zoë"), (Tags.StudyInstanceUID, "2.25.7"), (Tags.SOPInstanceUID, "2.25.8"));
        await Tool.SucceedAsync("dcmconv", "+L1", "+g", other, other);
        using TestSupport.Storescp theirs = await TestSupport.Storescp.StartAsync(["-v", .. Words(flags)]);
        await using var ours = new OurStorescp(["-v", .. Words(flags)]);

        ProcessResult toTheirs = await Tool.RunAsync("storescu", [.. At(theirs.Port), Image, other]);
        ProcessResult toOurs = await Tool.RunAsync("storescu", [.. At(ours.Port), Image, other]);
        await ours.StopAsync();

        Assert.That(toOurs.ExitCode, Is.EqualTo(toTheirs.ExitCode), ours.Log);
        bool groupLengths = flags.EndsWith("-g", StringComparison.Ordinal);
        Assert.That(
            await DumpAsync(ours.Files, ours.Folder, groupLengths), Is.EqualTo(await DumpAsync(theirs.Files, theirs.Folder, groupLengths)));
        string[] lines = Shape(ours.Log, ours.Folder).Trim().Split(Environment.NewLine);
        await theirs.Process.WaitForAsync(Regex.Escape(lines[^1]));
        Assert.That(lines, Is.EqualTo(
            Shape(theirs.Process.Stderr, theirs.Folder).Split('\n').Where(line => line.StartsWith("I: ", StringComparison.Ordinal))));
    }

    [TestCase("+e")]
    [TestCase("-e +g")]
    [TestCase("+g +tb")]
    [TestCase("-g +uc")]
    [TestCase("+g= -p -u")]
    [Peer]
    public async Task A_data_set_is_encoded_on_request_byte_for_byte_as_by_dcmtk(string flags)
    {
        using TestSupport.Storescp theirs = await TestSupport.Storescp.StartAsync(Words(flags));
        await using var ours = new OurStorescp(Words(flags));
        DataSet note = new DataSet().Set(Tags.TextValue, "Seen").SetItems(Tags.ContentSequence, new DataSet());
        DataSet image = DicomFile.Open(Image).ReadDataSet().SetItems(Tags.ContentSequence, note, note).SetItems(Tags.IconImageSequence)
            .Set(Tags.PatientComments, Vr.UN, "None").SetBytes(new Tag(0x0010, 0), Vr.UL, default)
            .SetBytes(Tags.DataSetTrailingPadding, Vr.OB, new byte[4]);

        await StoreAsync(theirs.Port, image, image.GetString(Tags.SOPInstanceUID));
        await StoreAsync(ours.Port, image, image.GetString(Tags.SOPInstanceUID));

        Assert.That(Part10Bytes.DataSetOf(ours.Files.Single()), Is.EqualTo(Part10Bytes.DataSetOf(theirs.Files.Single())));
    }

    [Test]
    public void Every_class_that_has_a_prefix_is_a_storage_class_with_a_name() =>
        Assert.That(ClassPrefixes.Classes, Has.Count.EqualTo(211).And.SubsetOf(UidRegistry.StorageClasses));

    [TestCase("")]
    [TestCase("+xa -pm")]
    [TestCase("+xb")]
    [TestCase("+xi")]
    [TestCase("+xn")]
    [TestCase("-xf /etc/dcmtk/storescp.cfg Default")]
    [TestCase("-xf /etc/dcmtk/storescp.cfg alldicom")]
    [Peer]
    public async Task Contexts_are_answered_as_by_dcmtk(string flags)
    {
        using TestSupport.Storescp theirs = await TestSupport.Storescp.StartAsync(Words(flags));
        await using var ours = new OurStorescp(Words(flags));
        string[] known = [.. SyntaxFlags.Accepted("--accept-all").Take(21).Reverse()];
        var request = new AssociateRequest("ME", "ANYONE", ProposedContext.Number(
        [
            .. Enumerable.Range(1, known.Length).Select(count => (Uids.CTImageStorage, (IReadOnlyList<string>)known[..count])),
            .. known.Select(syntax => (Uids.MRImageStorage, (IReadOnlyList<string>)[syntax])),
            ("1.3.46.670589.11.0.0.12.2", known), (Uids.StudyRootQueryRetrieveInformationModelFind, known), (Uids.Verification, known[..1]),
        ]));
        async Task<string[]> Accepted(int port)
        {
            await using Association association = await DicomClient.ConnectAsync(new DicomEndpoint(Loopback.Host, port), request);
            return [$"PDU {association.Accept.User.MaxPduLength}", .. association.Contexts.Select(context =>
                $"{context.Id} {context.TransferSyntax}")];
        }

        Assert.That(await Accepted(ours.Port), Is.EqualTo(await Accepted(theirs.Port)), ours.Log);
    }

    [Test]
    [Peer]
    public async Task Every_class_gets_the_prefix_that_dcmtk_gives_it()
    {
        using TestSupport.Storescp theirs = await TestSupport.Storescp.StartAsync("+B");
        await using var ours = new OurStorescp("+B");
        foreach (string[] classes in UidRegistry.StorageClasses.Chunk(AssociateRequest.MaxContexts))
        {
            string[] taken = await StoreEachAsync(theirs.Port, classes);
            await StoreEachAsync(ours.Port, taken);
        }

        // Protocol Approval was renamed after 3.6.7.
        Assert.That(theirs.Files, Has.Length.GreaterThan(150));
        Assert.That(ours.Files.Select(Path.GetFileName).Except(theirs.Files.Select(Path.GetFileName)),
            Is.SubsetOf([$"PAp.{Uids.ProtocolApprovalStorage}"]));
    }

    [Test]
    [Platform(Exclude = "Win")]
    [Peer]
    public async Task Commands_run_in_the_order_of_dcmtk_and_a_study_ends_with_the_next_or_with_a_pause()
    {
        using var folder = new TempFolder();
        string other = await VariantAsync(folder, "other", (Tags.StudyInstanceUID, "2.25.7"), (Tags.SOPInstanceUID, "2.25.8"));
        string first = await VariantAsync(folder, "first", (Tags.StudyInstanceUID, "2.25.1"), (Tags.SOPInstanceUID, "2.25.2"));
        string log = folder.Write("log", "");
        await using var ours = new OurStorescp(
            "-dhl", "-su", "", "-rns", "-xs", "-tos", "2",
            "-xcr", $"echo object $(basename #p) #f #a #c #r >> '{log}'", "-xcs", $"echo study $(basename #p) $(ls #p) '#f' >> '{log}'");

        await Tool.SucceedAsync("storescu", ["-aet", "MY CT", .. At(ours.Port), first, other, first]);
        await Eventually.TrueAsync(() => File.ReadAllLines(log).Length == 6, () => File.ReadAllText(log) + ours.Log);

        string[] lines = await File.ReadAllLinesAsync(log);
        Assert.That(lines.Where(line => line.StartsWith("object", StringComparison.Ordinal)), Is.EqualTo(
        [
            "object 2.25.1 CT.2.25.2 MY CT ANY-SCP 127.0.0.1",
            "object 2.25.7 CT.2.25.8 MY CT ANY-SCP 127.0.0.1", "object 2.25.1 CT.2.25.2 MY CT ANY-SCP 127.0.0.1",
        ]));
        Assert.That(lines.Where(line => line.StartsWith("study", StringComparison.Ordinal)),
            Is.EqualTo(["study 2.25.1 CT000001 #f", "study 2.25.7 CT000001 #f", "study 2.25.1 CT000001 CT000002 #f"]));
    }

    [TestCase("a;b $c `d`", "../up")]
    [TestCase("\"x\" 'y' -z ..", "..")]
    [TestCase("#f * ~", "1.2 3/4")]
    [Platform(Exclude = "Win")]
    public async Task Odd_titles_and_UIDs_stay_text_inside_the_folder(string title, string uid)
    {
        using var folder = new TempFolder();
        await using var ours = new OurStorescp("-su", "", "-xs", "-xcr", $"printf '%s\\n' #p/#f #a \"#c\" > '{folder["words"]}'");
        DataSet image = DicomFile.Open(Image).ReadDataSet().Set(Tags.SOPInstanceUID, uid).Set(Tags.StudyInstanceUID, uid);

        Assert.That(await StoreAsync(ours.Port, image, uid, title), Is.EqualTo(DimseStatus.Success), ours.Log);

        string[] words = await File.ReadAllLinesAsync(folder["words"]);
        Assert.That(words[0], Is.EqualTo(ours.Files.Single()));
        Assert.That(Path.GetDirectoryName(Path.GetDirectoryName(Path.GetFullPath(words[0]))), Is.EqualTo(ours.Folder));
        Assert.That(words[1], Has.Length.EqualTo(title.Length));
        Assert.That(words[1..], Is.All.Match(@"^[A-Za-z_][\w .-]*$"));
    }

    [Test]
    public async Task What_cannot_be_stored_is_refused_and_leaves_nothing()
    {
        await using var ours = new OurStorescp("-su", "st");
        DataSet image = DicomFile.Open(Image).ReadDataSet().Set(Tags.StudyInstanceUID, "2.25.1");
        string uid = image.GetString(Tags.SOPInstanceUID);
        string blocker = Path.Combine(ours.Folder, "st_2.25.1");
        await File.WriteAllTextAsync(blocker, "a file where the study's folder belongs");

        Assert.That(await StoreAsync(ours.Port, image, "2.25.99"), Is.EqualTo(DimseStatus.DoesNotMatchSopClass));
        Assert.That(
            await StoreAsync(ours.Port, image.Clone().SetEmpty(Tags.StudyInstanceUID), uid), Is.EqualTo(DimseStatus.CannotUnderstand));
        Assert.That(await StoreAsync(ours.Port, image, uid), Is.EqualTo(DimseStatus.OutOfResources));
        File.Delete(blocker);
        Assert.That(ours.Files, Is.Empty);
        Assert.That(await StoreAsync(ours.Port, image, uid), Is.EqualTo(DimseStatus.Success));
    }

    [TestCase("--abort-during", "", 0)]
    [TestCase("--sleep-during 3", "-td 1", 0)]
    [TestCase("--sleep-after 3", "-td 1", 1)]
    [Peer]
    public async Task It_misbehaves_on_request(string flags, string senderFlags, int mostAnswered)
    {
        await using var ours = new OurStorescp(Words(flags));

        ProcessResult sent = await Tool.RunAsync("storescu", ["-v", .. Words(senderFlags), .. At(ours.Port), Image, Repo.SampleImage(2)]);

        Assert.That(sent.Stderr, Does.Contain("Sending Store Request"));
        Assert.That(sent.ExitCode, Is.Not.Zero);
        Assert.That(Regex.Count(sent.Stderr, @"Store Response \(Success\)"), Is.AtMost(mostAnswered));
    }

    [Test]
    [Peer]
    public async Task A_second_association_is_served_at_once_unless_there_is_a_limit()
    {
        await using OurStorescp open = new("--reject"), limited = new("--fork", "--max-associations", "1");
        AssociateRequest request = DicomClient.EchoRequest("ME", "YOU");
        await using Association one = await DicomClient.ConnectAsync(new DicomEndpoint(Loopback.Host, open.Port), request);
        await using Association two = await DicomClient.ConnectAsync(new DicomEndpoint(Loopback.Host, limited.Port), request);

        await Tool.SucceedAsync("echoscu", At(open.Port));
        Assert.That((await Tool.RunAsync("echoscu", At(limited.Port))).Stderr, Does.Contain("Local Limit Exceeded"));
    }

    [Test]
    public async Task A_request_without_an_implementation_class_is_rejected_on_request([Values] bool reject)
    {
        await using var ours = new OurStorescp(reject ? ["--reject"] : Array.Empty<string>());
        AssociateRequest request = DicomClient.EchoRequest("ME", "YOU") with { User = new() { ImplementationClassUid = "" } };

        async Task ConnectAsync() =>
            await (await DicomClient.ConnectAsync(new DicomEndpoint(Loopback.Host, ours.Port), request)).DisposeAsync();

        await Assert.ThatAsync(ConnectAsync, reject ? Throws.InstanceOf<DicomNetworkException>() : Throws.Nothing);
    }

    [TestCase("-i4", "::1", 1)]
    [TestCase("-i0", "::1", 0)]
    [TestCase("-i0", "127.0.0.1", 0)]
    [TestCase("-i6", "127.0.0.1", 1)]
    public async Task It_serves_the_IP_versions_that_are_asked_for(string flag, string host, int code)
    {
        Loopback.RequireIPv6();
        await using var ours = new OurStorescp(flag);

        Assert.That((await RunAsync(DcmtkTools.Echoscu, "-to", "30", host, ours.Port.Text())).ExitCode, Is.EqualTo(code));
    }

    [Test]
    public async Task Roles_and_extended_negotiation_come_from_the_config_file()
    {
        using var folder = new TempFolder();
        string config = folder.Write("cfg", """
            [[TransferSyntaxes]]
            [Plain]
            TransferSyntax1 = LocalEndianExplicit
            [[PresentationContexts]]
            [CT only]
            PresentationContext1 = CTImageStorage\Plain
            PresentationContext3 = MRImageStorage\Plain
            [[SCPSCURoleSelection]]
            [Roles]
            Role1 = CTImageStorage\BOTH
            [[ExtendedNegotiation]]
            [More]
            ExtendedNegotiation1 = CTImageStorage\03 00\01
            [[Profiles]]
            [Lab]
            PresentationContexts = ctonly
            SCPSCURoleSelection = Roles
            ExtendedNegotiation = More
            """);
        await using var ours = new OurStorescp("-xf", config, "Lab");
        AssociateRequest? seen = null;
        await using DicomAcceptor peer = Peer(
            (request, _) => new(request.Reply(DimseStatus.Success)),
            (request, _, _) =>
            {
                seen = request;
                return new(new AcceptPolicy().Decide(request));
            });

        ProcessResult sent = await RunAsync(DcmtkTools.Storescu, ["-v", "+v", "-xf", config, "Lab", .. At(peer.Endpoint.Port), Image]);
        await using Association association = await DicomClient.ConnectAsync(new DicomEndpoint(Loopback.Host, ours.Port), seen);

        Assert.That(sent.Stderr, Does.Contain("has no PresentationContext2").And.Contain("CT Image Storage").And.Contain("(Success)"));
        Assert.That(association.Contexts.Select(context => (context.IsScu, context.IsScp)), Is.EqualTo([(true, true)]));
        Assert.That(association.Accept.User.Extended.Single().Information, Is.EqualTo(new byte[] { 3, 0, 1 }));
    }

    [TestCase("[[Profiles]]\n[Other]\nPresentationContexts = A", "no section [Lab] under [[Profiles]]")]
    [TestCase("[[Profiles]]\n[Lab]\nPresentationContexts = A\n[[PresentationContexts]]\n[A]\nPresentationContext1 = CatScan\\B",
        "'CatScan' is no UID")]
    [TestCase("[[Profiles]]\n[Lab]\nPresentationContexts A", "has no '='")]
    public async Task A_mistake_in_a_config_file_is_named(string text, string message)
    {
        using var folder = new TempFolder();

        ProcessResult result =
            await RunAsync(DcmtkTools.Storescp, "-od", folder.Path, "-xf", folder.Write("cfg", text), "Lab", Loopback.FreePort().Text());

        Assert.That((result.ExitCode, result.Stderr.Contains(message)), Is.EqualTo((1, true)), result.Stderr);
    }

    /// <summary>Leaves out what differs from run to run: the folder, times and invented UIDs.</summary>
    private static string Shape(string text, string root) => Regex.Replace(text.Replace(root, ""), @"(?<=\.X\.)[\d.]*\d|\d{8}_?\d{9}", "N");

    /// <summary>Each file's name and attributes, without the writer's own name and its way of giving lengths.</summary>
    private static async Task<List<string>> DumpAsync(string[] files, string root, bool groupLengths)
    {
        var lines = new List<string>();
        foreach (string file in files.OrderBy(file => DicomFile.Open(file).SopInstanceUid, StringComparer.Ordinal))
        {
            string dump = (await Tool.SucceedAsync("dcmdump", file)).Stdout;
            lines.Add(Shape(file, root));
            lines.AddRange(dump.Split('\n')
                .Where(line => !Regex.IsMatch(line, @"\((0002,00(00|12|13)|fffe,)| SQ ") && (groupLengths || !line.Contains(",0000)"))));
        }

        return lines;
    }

    private static async Task<DimseStatus> StoreAsync(int port, DataSet image, string uid, string title = "ME")
    {
        await using Association association = await DicomClient.ConnectAsync(
            new DicomEndpoint(Loopback.Host, port),
            new AssociateRequest(title, title, [new(1, Uids.CTImageStorage, [Uids.ExplicitVRLittleEndian])]));
        AcceptedContext context = association.Contexts[0];
        DimseResponse response = await association.RequestAsync(
            context, new(DimseField.CStoreRequest) { SopClassUid = Uids.CTImageStorage, SopInstanceUid = uid }, context.Encode(image));
        await association.ReleaseAsync();
        return response.Status;
    }

    /// <summary>Stores a tiny object of each class, under the class's UID, and returns the classes that were accepted.</summary>
    private static async Task<string[]> StoreEachAsync(int port, string[] classes)
    {
        await using Association association = await DicomClient.ConnectAsync(new DicomEndpoint(Loopback.Host, port),
            new AssociateRequest(
                "ME", "YOU", ProposedContext.Number(classes.Select(uid => (uid, (IReadOnlyList<string>)[Uids.ExplicitVRLittleEndian])))));
        foreach (AcceptedContext context in association.Contexts)
        {
            string uid = context.AbstractSyntax;
            await association.RequestAsync(context, new(DimseField.CStoreRequest) { SopClassUid = uid, SopInstanceUid = uid },
                context.Encode(new DataSet().Set(Tags.SOPClassUID, uid).Set(Tags.SOPInstanceUID, uid)));
        }

        await association.ReleaseAsync();
        return [.. association.Contexts.Select(context => context.AbstractSyntax)];
    }
}
