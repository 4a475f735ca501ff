using MiniPacs.Dicom;

namespace MiniPacs.Modality.Tests.Simulation;

[Parallelizable(ParallelScope.All)]
public class SimulatorTests
{
    private static readonly SimulationOptions Small = new(SimulatedModality.CT) { Count = 3, Seed = 5, Size = 32 };

    [Test]
    [Peer]
    public async Task Dciodvfy_finds_no_error([Values] SimulatedModality modality, [Values(null, 33)] int? size)
    {
        using var temp = new TempFolder();
        var options = new SimulationOptions(modality) { Size = modality == SimulatedModality.SR ? null : size };

        ProcessResult result = await Tool.SucceedAsync("dciodvfy", await Simulator.WriteAsync(options, temp.Path));

        Assert.That(result.Output, Does.Not.Contain("Error").And.Contain(modality.ToString()));
    }

    [Test]
    public void A_seed_gives_the_same_bytes_and_anything_else_gives_other_UIDs()
    {
        static byte[] Last(SimulationOptions options) =>
            DataSetWriter.ToBytes(Simulator.Plan(options)[^1].Create(), TransferSyntax.ExplicitLittle);
        SimulationOptions[] variants =
            [Small, Small with { Seed = 6 }, Small with { Size = 16 }, Small with { Count = 4 }, Small with { Seed = null },
                Small with { Seed = null }];

        Assert.That(Last(Small with { Seed = 5 }), Is.EqualTo(Last(Small)));
        Assert.That(
            variants.SelectMany(Simulator.Plan).Select(instance => instance.SopInstanceUid),
            Is.Unique.And.All.Matches<string>(Uid.IsValid));
    }

    [Test]
    public void Instances_are_spread_over_studies_of_different_patients()
    {
        IEnumerable<DataSet> instances = Simulator.Plan(Small with { Count = 7, Studies = 3 }).Select(instance => instance.Create());

        Assert.That(instances.CountBy(one => one.GetString(Tags.PatientID)).Select(study => study.Value), Is.EqualTo(new[] { 2, 2, 3 }));
    }

    [Test]
    public void A_CT_slice_has_air_soft_tissue_and_bone_at_their_Hounsfield_units()
    {
        DataSet slice = Simulator.Plan(Small with { Count = 1, Size = 128 })[0].Create();
        double[] units = [.. slice.GetDoubles(Tags.PixelData).Select(value => value + slice.GetDouble(Tags.RescaleIntercept).Value)];

        Assert.That(units[0], Is.EqualTo(-1000).Within(30));
        Assert.That(units.Count(value => value is > -120 and < 150), Is.GreaterThan(units.Length / 5));
        Assert.That(units.Max(), Is.InRange(700, 1000));
    }

    [Test]
    public async Task Writing_never_replaces_an_earlier_file()
    {
        using var temp = new TempFolder();
        temp.Write("IM000002", "mine");

        IReadOnlyList<string> written = await Simulator.WriteAsync(Small, temp.Path);

        Assert.That(written.Select(Path.GetFileName), Is.EqualTo(new[] { "IM000003", "IM000004", "IM000005" }));
    }

    [Test]
    public void The_sample_images_are_what_their_command_makes()
    {
        foreach ((int index, SimulatedInstance instance) in Simulator.Plan(Small with { Count = 9, Seed = 1, Size = 128 }).Index())
        {
            (DataSet made, DataSet sample) = (instance.Create(), DicomFile.Open(Repo.SampleImage(index + 1)).ReadDataSet());

            // Platforms differ in the last bit of a sine.
            Assert.That(
                made.GetDoubles(Tags.PixelData).Zip(sample.GetDoubles(Tags.PixelData), (a, b) => Math.Abs(a - b)).Average(),
                Is.LessThan(0.1));
            Assert.That(DicomJson.ToJson(made.SetEmpty(Tags.PixelData)), Is.EqualTo(DicomJson.ToJson(sample.SetEmpty(Tags.PixelData))));
        }
    }

    [Test]
    public void Each_wrong_option_is_named() => Assert.That(
        (Small with { Count = 0, Size = 5 }).Problems().Concat((Small with { Studies = 4, Modality = SimulatedModality.SR }).Problems()),
        Has.One.Contains("count must").And.One.Contains("size must").And.One.Contains("number of studies").And.One.Contains("no pixels"));
}
