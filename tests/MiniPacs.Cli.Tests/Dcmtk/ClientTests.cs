using System.Collections.Concurrent;
using MiniPacs.Dcmtk;
using MiniPacs.Dicom;
using MiniPacs.Network;
using static MiniPacs.Cli.Tests.Dcmtk.Ours;

namespace MiniPacs.Cli.Tests.Dcmtk;

/// <summary>Our storescu and echoscu beside the real ones, with the same arguments and the same peer.</summary>
[Parallelizable(ParallelScope.All)]
public sealed class ClientTests
{
    [TestCase("storescu", "", "A700", 167)]
    [TestCase("storescu", "", "0122", 1)]
    [TestCase("storescu", "", "B007", 0)]
    [TestCase("storescu", "-nh", "A900", 0)]
    [TestCase("storescu", "--repeat 2 --abort", "0000", 0)]
    [TestCase("storescu", "", "abort", 10)]
    [TestCase("storescu", "", "drop", 10)]
    [TestCase("storescu", "-nh", "abort", 1)]
    [TestCase("storescu", "-td 1", "silence", 1)]
    [TestCase("storescu", "", "reject", 1)]
    [TestCase("storescu", "", "nothing", 1)]
    [TestCase("storescu", "-usr me -rsp", "0000", 1)]
    [TestCase("echoscu", "--repeat 2", "0000", 0)]
    [TestCase("echoscu", "", "0122", 0)]
    [TestCase("echoscu", "", "abort", 0)]
    [TestCase("echoscu", "-td 1", "silence", 70)]
    [TestCase("echoscu", "", "reject", 1)]
    [Peer]
    public async Task Exit_code_and_log_are_those_of_dcmtk(string name, string flags, string answer, int code)
    {
        await using DicomAcceptor peer = Peer(
            async (request, cancellationToken) =>
            {
                await request.Data.CopyToAsync(Stream.Null, cancellationToken);
                switch (answer)
                {
                    case "abort":
                        await request.Association.AbortAsync();
                        break;
                    case "silence":
                        await Task.Delay(Timeout.Infinite, cancellationToken);
                        break;
                    case "drop":
                        request.Association.Drop();
                        break;
                }

                return request.Reply(new DimseStatus(answer.All(char.IsAsciiHexDigit) ? Convert.ToUInt16(answer, 16) : (ushort)0));
            },
            (request, _, _) => new(answer == "reject"
                ? AssociateReject.UnknownCalledTitle
                : new AcceptPolicy { Supports = _ => answer != "nothing" }.Decide(request)));
        string[] files = name == "storescu" ? [Image, Repo.SampleImage(2)] : [];
        string[] args = ["-v", .. Words(flags), .. At(peer.Endpoint.Port), .. files];

        ProcessResult theirs = await Tool.RunAsync(name, args);
        ProcessResult ours = await RunAsync(Enum.Parse<DcmtkTools>(name, ignoreCase: true), args);

        // Where no response came, dcmtk's storescu exits with a status that it never set. That is 10 only more often than not.
        bool theirsIsByChance = name == "storescu" && flags == "" && answer is "abort" or "drop";
        Assert.That(ours.ExitCode, Is.EqualTo(code), ours.Stderr);
        Assert.That(theirsIsByChance || theirs.ExitCode == code, $"dcmtk gave {theirs.ExitCode}. {theirs.Stderr}");
        if (!(flags == "-nh" && answer == "abort"))
        {
            // Errors are worded anew, and after an abort dcmtk goes on trying each file on the dead association.
            static IEnumerable<string> Steps(ProcessResult result) => result.Stderr.Split('\n')
                .Where(line => line.StartsWith("I: ", StringComparison.Ordinal) || line.StartsWith("F: Re", StringComparison.Ordinal));
            Assert.That(Steps(ours), Is.EqualTo(Steps(theirs)), ours.Stderr + theirs.Stderr);
        }
    }

    [TestCase("storescu", "")]
    [TestCase("storescu", "-R -xi -aet ME -aec SEVENTEEN-LETTERS -pdu 4096")]
    [TestCase("storescu", "-R -xb -usr me -pwd secret")]
    [TestCase("storescu", "-R -xb +C -usr me")]
    [TestCase("storescu", "-R -xd -usr me -epw")]
    [TestCase("storescu", "-R -xw")]
    [TestCase("storescu", "-xf /etc/dcmtk/storescu.cfg Default")]
    [TestCase("echoscu", "")]
    [TestCase("echoscu", "-pts 3 -ppc 4")]
    [Peer]
    public async Task The_proposal_and_the_syntax_used_are_those_of_dcmtk(string name, string flags)
    {
        Tool.Require(name);
        var seen = new ConcurrentQueue<string[]>();
        await using DicomAcceptor peer = Peer((request, _) =>
        {
            AssociateRequest asked = request.Association.Request;
            UserIdentity? user = asked.User.Identity;
            seen.Enqueue(
            [
                $"{asked.CallingAe} {asked.CalledAe} {asked.User.MaxPduLength} " +
                $"{user?.Type} {user?.Username} {user?.Secondary.Length} {request.Context.Syntax}",
                .. asked.Contexts.Select(context => $"{context.AbstractSyntax}: {string.Join(' ', context.TransferSyntaxes)}").Order(),
            ]);
            return new(request.Reply(DimseStatus.Success));
        });
        string[] args = [.. Words(flags), .. At(peer.Endpoint.Port), .. name == "storescu" ? [Image] : Array.Empty<string>()];

        ProcessResult theirs = await Tool.RunAsync(name, args);
        ProcessResult ours = await RunAsync(Enum.Parse<DcmtkTools>(name, ignoreCase: true), args);

        Assert.That((ours.ExitCode, ours.Stderr), Is.EqualTo((0, "")));
        Assert.That(seen, Has.Count.EqualTo(2), theirs.Stderr);
        Assert.That(seen.Last(), Is.EqualTo(seen.First()));
    }

    [Test]
    [Peer]
    public async Task Folders_are_scanned_and_files_marked()
    {
        using var folder = new TempFolder();
        using TestSupport.Storescp peer = await TestSupport.Storescp.StartAsync();
        folder.Write("a.dcm", await File.ReadAllBytesAsync(Repo.SampleImage(1)));
        folder.Write("deep/b.dcm", await File.ReadAllBytesAsync(Repo.SampleImage(2)));
        folder.Write("c.txt", await File.ReadAllBytesAsync(Repo.SampleImage(3)));
        folder.Write("broken.dcm", "not DICOM");
        Directory.CreateSymbolicLink(folder["deep/loop"], folder["deep"]);

        ProcessResult unscanned = await RunAsync(DcmtkTools.Storescu, [.. At(peer.Port), folder.Path]);
        ProcessResult result = await RunAsync(DcmtkTools.Storescu, [.. Words("+sd +r +sp *.dcm +rn -nh"), .. At(peer.Port), folder.Path]);

        Assert.That((unscanned.ExitCode, result.ExitCode), Is.EqualTo((1, 0)), result.Stderr);
        Assert.That(peer.Files, Has.Length.EqualTo(2));
        Assert.That(Directory.GetFiles(folder.Path).Concat(Directory.GetFiles(folder["deep"])).Select(Path.GetFileName),
            Is.EquivalentTo(["a.dcm.done", "b.dcm.done", "broken.dcm.bad", "c.txt"]));
    }

    [Test]
    [Peer]
    public async Task Invented_objects_fall_into_series_studies_and_patients()
    {
        using TestSupport.Storescp peer = await TestSupport.Storescp.StartAsync("+xi");

        ProcessResult result =
            await RunAsync(DcmtkTools.Storescu, [.. Words("--repeat 9 +IR 2 +IS 2 +IP 2 --max-send-pdu 4096"), .. At(peer.Port), Image]);

        DataSet[] stored = [.. peer.Files.Select(file => DicomFile.Open(file).ReadDataSet())];
        Assert.That(result.ExitCode, Is.Zero, result.Stderr);
        Assert.That(new[] { Tags.SOPInstanceUID, Tags.SeriesInstanceUID, Tags.StudyInstanceUID, Tags.PatientID }.Select(
            tag => stored.DistinctBy(one => one.GetString(tag)).Count()),
            Is.EqualTo([9, 5, 3, 2]));
        Assert.That(stored[0].GetBytes(Tags.PixelData).ToArray(),
            Is.EqualTo(DicomFile.Open(Image).ReadDataSet().GetBytes(Tags.PixelData).ToArray()));
    }

    [Test]
    [Peer]
    public async Task A_compressed_file_needs_its_flag_and_the_message_names_it()
    {
        using var folder = new TempFolder();
        using TestSupport.Storescp peer = await TestSupport.Storescp.StartAsync("+xa", "+B");
        await Tool.SucceedAsync("dcmcrle", Image, folder["rle"]);

        ProcessResult without = await RunAsync(DcmtkTools.Storescu, [.. At(peer.Port), folder["rle"]]);
        ProcessResult with = await RunAsync(DcmtkTools.Storescu, ["-xr", .. At(peer.Port), folder["rle"]]);

        Assert.That((without.ExitCode, with.ExitCode), Is.EqualTo((1, 0)));
        Assert.That(without.Stderr, Does.Contain("-xr would propose"));
        Assert.That(Part10Bytes.DataSetOf(peer.Files.Single()), Is.EqualTo(Part10Bytes.DataSetOf(folder["rle"])));
    }

    [Test]
    public async Task The_compression_level_is_followed()
    {
        long length = 0;
        await using DicomAcceptor peer = Peer(async (request, _) =>
        {
            length = (await request.ReadAllAsync()).Length;
            return request.Reply(DimseStatus.Success);
        });

        await RunAsync(DcmtkTools.Storescu, ["-xd", "+cl", "0", .. At(peer.Endpoint.Port), Image]);
        Assert.That(length, Is.GreaterThan(128 * 128 * 2));
        await RunAsync(DcmtkTools.Storescu, ["-xd", "+cl", "9", .. At(peer.Endpoint.Port), Image]);
        Assert.That(length, Is.LessThan(128 * 128 * 2));
    }

    [Test]
    [Peer]
    public async Task An_object_without_pixels_travels_in_a_compressed_syntax()
    {
        using var folder = new TempFolder();
        using TestSupport.Storescp peer = await TestSupport.Storescp.StartAsync("+xa", "+B");
        await DicomFile.SaveAsync(
            folder["report"], new DataSet().Set(Tags.SOPClassUID, Uids.BasicTextSRStorage).Set(Tags.SOPInstanceUID, "2.25.1"));

        ProcessResult result = await RunAsync(DcmtkTools.Storescu, ["-xs", "+C", .. At(peer.Port), folder["report"]]);

        Assert.That(result.ExitCode, Is.Zero, result.Stderr);
        Assert.That(DicomFile.Open(peer.Files.Single()).TransferSyntax.Uid, Is.EqualTo(Uids.JPEGLosslessSV1));
    }

    [TestCase("+f", 0, 0)]
    [TestCase("+fo", 0, 1)]
    [TestCase("-f", 1, 0)]
    public async Task The_input_format_can_be_restricted(string flag, int withHeader, int bare)
    {
        using var folder = new TempFolder();
        await using DicomAcceptor peer = Peer((request, _) => new(request.Reply(DimseStatus.Success)));
        async Task<int> SendAsync(string file) => (await RunAsync(DcmtkTools.Storescu, [flag, .. At(peer.Endpoint.Port), file])).ExitCode;

        int[] codes = [await SendAsync(Image), await SendAsync(folder.Write("bare", Part10Bytes.DataSetOf(Image)))];

        Assert.That(codes, Is.EqualTo([withHeader, bare]));
    }

    [TestCase("--kerberos", UserIdentityType.Kerberos, "ticket\n")]
    [TestCase("--saml", UserIdentityType.Saml, "ticket\n")]
    [TestCase("--jwt", UserIdentityType.JsonWebToken, "ticket")]
    public async Task A_token_is_sent_from_its_file(string flag, UserIdentityType type, string sent)
    {
        using var folder = new TempFolder();
        UserIdentity? seen = null;
        await using DicomAcceptor peer = Peer((request, _) => new(request.Reply(DimseStatus.Success)), (request, _, _) =>
        {
            seen = request.User.Identity;
            return new((AssociateAccept)new AcceptPolicy().Decide(request) with { User = new() { IdentityResponse = [] } });
        });

        ProcessResult result =
            await RunAsync(DcmtkTools.Storescu, [flag, folder.Write("token", "ticket\n"), "-rsp", .. At(peer.Endpoint.Port), Image]);

        Assert.That((result.ExitCode, seen?.Type, System.Text.Encoding.UTF8.GetString(seen?.Primary ?? [])),
            Is.EqualTo((0, type, sent)), result.Stderr);
    }
}
