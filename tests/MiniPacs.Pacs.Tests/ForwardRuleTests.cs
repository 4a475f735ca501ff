using MiniPacs.Archive;
using MiniPacs.Dicom;

namespace MiniPacs.Pacs.Tests;

[Parallelizable]
public sealed class ForwardRuleTests
{
    private static readonly KnownPeer[] Peers = [new("PACS", Loopback.Host, 1), new("PACS:2", Loopback.Host, 2)];

    [TestCase("PACS", "PACS 1, PACS 2, PACS 3, PACS 4")]
    [TestCase("PACS:2", "PACS:2 1, PACS:2 2, PACS:2 3, PACS:2 4")]
    [TestCase("PACS:2:modality=MR", "PACS:2 3")]
    [TestCase("PACS:calling=CT1", "PACS 1")]
    [TestCase("PACS: Calling-AE = ct1 , MR:A", "PACS 1, PACS 3")]
    [TestCase("PACS:from=CT*", "PACS 1, PACS 2")]
    [TestCase("PACS:modality=ct,MR", "PACS 1, PACS 3, PACS 4")]
    [TestCase("PACS:modality:SR", "PACS 2")]
    [TestCase("PACS:SR,MR", "PACS 2, PACS 3")]
    [TestCase("PACS:calling=CT1,CT2:modality=SR", "PACS 2")]
    [TestCase("PACS:modality=CT,calling=CT1,CT2", "PACS 1")]
    [TestCase("PACS:calling=CT1 | PACS:modality=CT,MR", "PACS 1, PACS 3, PACS 4")]
    public async Task A_rule_forwards_the_objects_that_pass_its_filter(string rules, string expected)
    {
        (string Calling, string Modality)[] arrivals = [("CT1", "CT"), ("CT2", "SR"), ("MR:A", "MR"), (null, "CT")];
        await using PacsRig rig = await PacsRig.OpenAsync(options => options with { Peers = Peers, Forward = rules.Split(" | ") });

        foreach ((int index, (string calling, string modality)) in arrivals.Index())
        {
            DataSet image = PacsRig.Image($"2.25.{index + 1}").Set(Tags.Modality, modality);
            using var stream = new MemoryStream(PacsRig.Encode(image));
            IngestRequest request = PacsRig.Announce(image) with { CallingAe = calling };
            await (await rig.Pacs.Ingest.ReceiveAsync(request, stream, CancellationToken.None)).Result;
        }

        List<string> jobs =
            await rig.Pacs.Archive.Outbox.ReadAsync().Select(job => $"{job.Destination} {job.SopInstanceUid[^1]}").ToListAsync();
        Assert.That(string.Join(", ", jobs), Is.EqualTo(expected));
    }

    [TestCase("", "names no destination")]
    [TestCase("ARCHIVE:modality=CT", "Add --peer ARCHIVE=HOST:PORT")]
    [TestCase("PACS=host:104", "only a colon and a filter")]
    [TestCase("PACS:", "is empty")]
    [TestCase("PACS:modality=", "is empty")]
    [TestCase("PACS:modality=MRI", "'MRI' is none of DICOM's modality codes")]
    [TestCase("PACS:modalty=CT", "there is no filter 'modalty'")]
    [TestCase("PACS:CT1", "write calling=CT1")]
    [TestCase("PACS:CT1,modality=CT", "'CT1' is no filter")]
    [TestCase("PACS:calling=A_TITLE_THAT_IS_TOO_LONG", "1 to 16 characters")]
    public void A_mistake_is_named_with_its_remedy(string rule, string expected)
    {
        var error = Assert.ThrowsAsync<ServerSettingsException>(
            () => PacsRig.OpenAsync(options => options with { Peers = Peers, Forward = [rule] }));

        Assert.That(error.Message, Does.StartWith($"--forward '{rule}'").And.Contain(expected));
    }
}
