using System.Collections.Concurrent;
using System.IO.Hashing;
using MiniPacs.Dicom;

namespace MiniPacs.Archive.Tests.Model;

/// <summary>
/// One version of an instance. The choices are few, so that UIDs collide: between patients, between studies, and with themselves.
/// Two patients share an ID under different issuers, and two have none.
/// </summary>
internal sealed record ModelInstance(
    int Instance, int Patient, int Study, int Series, string Sex, string Description, string Protocol, int Shade)
{
    public const string Destination = "PACS";

    private static readonly (string Id, string Issuer, string Name)[] Patients =
        [("7", "A", "Seven^Otto"), ("7", "B", "Seven^Nils"), ("", "", "Old^Olga"), ("", "", "New^Nina")];

    private static readonly ConcurrentDictionary<ModelInstance, string> Checksums = new();

    public string Uid => Samples.Uid(Instance);

    public string StudyUid => $"2.25.1.{Study}";

    public string SeriesUid => $"2.25.2.{Series}";

    public string Name => Patients[Patient].Name;

    public string Checksum => Checksums.GetOrAdd(this, _ => XxHash128.HashToUInt128(ToDataSet().Bytes()).ToString("x32", null));

    /// <summary>Two transfers in three match the rule of the one destination.</summary>
    public static IReadOnlyList<ForwardRoute> AnyRoutes(Random random) => random.Next(3) > 0 ? [new ForwardRoute(Destination, [])] : [];

    public static ModelInstance Any(Random random) =>
        new ModelInstance(random.Next(10), random.Next(4), random.Next(3), random.Next(2), "", "", "", 0).Edited(random);

    /// <summary>The same instance in the same series, with other values.</summary>
    public ModelInstance Edited(Random random) => this with
    {
        Sex = random.GetItems(["", "F", "M"], 1)[0],
        Description = random.GetItems(["", "Head", "Knee"], 1)[0],
        Protocol = random.GetItems(["", "Fast", "Fine"], 1)[0],
        Shade = random.Next(2),
    };

    public Task<IngestResult> StoreAsync(DicomArchive archive, IReadOnlyList<ForwardRoute> routes) =>
        archive.StoreAsync(ToDataSet().Request() with { Routes = routes }, ToDataSet().Bytes());

    public DataSet ToDataSet() => Samples.Image(Instance, (byte)Shade)
        .Set(Tags.PatientID, Patients[Patient].Id).Set(Tags.IssuerOfPatientID, Patients[Patient].Issuer).Set(Tags.PatientName, Name)
        .Set(Tags.StudyInstanceUID, StudyUid).Set(Tags.SeriesInstanceUID, SeriesUid)
        .Set(Tags.PatientSex, Sex).Set(Tags.StudyDescription, Description).Set(Tags.ProtocolName, Protocol);
}
