using MiniPacs.Dicom;

namespace MiniPacs.Modality;

/// <summary>An invented patient's study of one series, and the modules that all its instances share.</summary>
internal sealed class SimulatedStudy
{
    // With a seed, a study takes place on some day of two years, at some time of an eleven-hour shift.
    private const int StudyDays = 731;
    private const int ShiftMinutes = 11 * 60;
    private const int BirthDays = 64 * 365;
    private const int NineDigits = 1_000_000_000;

    private static readonly DateTime EarliestStart = new(2024, 1, 1, 7, 0, 0, DateTimeKind.Unspecified);
    private static readonly DateTime EarliestBirth = new(1940, 1, 1, 0, 0, 0, DateTimeKind.Unspecified);

    private static readonly string[] FamilyNames =
    [
        "Phantom", "Testwood", "Mockridge", "Sampleton", "Dummett", "Fictive", "Placeholt", "Simmerly", "Trialson", "Voxelby",
        "Pixley", "Standin", "Demoray", "Probert", "Modelle", "Figment",
    ];

    private static readonly string[] FemaleNames =
        ["Ada", "Bianca", "Chloe", "Dalia", "Elif", "Freya", "Grace", "Hana", "Ines", "Jun", "Keira", "Leila"];

    private static readonly string[] MaleNames =
        ["Amir", "Bruno", "Carl", "Diego", "Emil", "Farid", "Goran", "Hugo", "Ivan", "Jonas", "Kenji", "Luca"];

    private readonly SimulationOptions options;
    private readonly SeededRandom patientRandom;
    private readonly SeededRandom studyRandom;
    private readonly DateTime start;
    private readonly int count;
    private readonly int size;

    public SimulatedStudy(SimulationOptions options, SeededRandom random, int count)
    {
        this.options = options;
        this.count = count;
        Device = SimulatedDevice.Of(options.Modality);
        size = options.Size ?? Device.DefaultSize;

        // A seed keeps its patient across modalities. All else that changes the content changes the UIDs too.
        string overrides = options.Overrides is null ? "" : DicomJson.ToJson(options.Overrides);
        patientRandom = random.For("patient");
        studyRandom = random.For($"{options.Modality} {count} {size} {overrides}");
        StudyUid = options.Overrides?.GetString(Tags.StudyInstanceUID) ?? studyRandom.For("study").NextUid();
        SeriesUid = studyRandom.For("series").NextUid();
        start = options.Seed is null ? TimeProvider.System.GetLocalNow().DateTime : InventStart(studyRandom.For("day"));
    }

    /// <summary>The dates and times in an instance that are all set to the start of its study.</summary>
    public static IReadOnlyList<Tag> StartTags { get; } =
        [Tags.StudyDate, Tags.StudyTime, Tags.SeriesDate, Tags.SeriesTime, Tags.ContentDate, Tags.ContentTime];

    public SimulatedDevice Device { get; }

    public string StudyUid { get; }

    public string SeriesUid { get; }

    private DataSet Shared => field ??= Describe();

    public string InstanceUid(int index) => studyRandom.For(index).NextUid();

    public DataSet Create(int index)
    {
        DataSet dataSet = Shared.Clone()
            .Set(Tags.SOPInstanceUID, InstanceUid(index))
            .Set(Tags.InstanceNumber, index + 1);
        var acquisition = new Acquisition(index, count, size, patientRandom.For("anatomy"), studyRandom.For(index).For("noise"));
        Device.Acquire(dataSet, acquisition);
        foreach (Element element in options.Overrides ?? [])
        {
            dataSet.Set(element);
        }

        return dataSet;
    }

    private static DateTime InventStart(SeededRandom random) =>
        EarliestStart.AddDays(random.Below(StudyDays)).AddMinutes(random.Below(ShiftMinutes));

    private DataSet Describe()
    {
        SeededRandom person = patientRandom.For("person");
        SeededRandom order = studyRandom.For("order");
        bool female = person.Below(2) == 0;
        string family = person.Pick<string>(FamilyNames);
        string given = person.Pick<string>(female ? FemaleNames : MaleNames);
        DateTime birth = EarliestBirth.AddDays(person.Below(BirthDays));
        DataSet shared = new DataSet()
            .Set(Tags.SpecificCharacterSet, "ISO_IR 100")
            .Set(Tags.SOPClassUID, Device.SopClassUid)
            .Set(Tags.PatientName, $"{family}^{given}")
            .Set(Tags.PatientID, $"SIM{person.Below(NineDigits):D9}")
            .Set(Tags.PatientBirthDate, birth)
            .Set(Tags.PatientSex, female ? "F" : "M")
            .Set(Tags.StudyInstanceUID, StudyUid)
            .Set(Tags.StudyID, $"{1 + order.Below(9999)}")
            .Set(Tags.AccessionNumber, $"A{order.Below(NineDigits):D9}")
            .Set(Tags.ReferringPhysicianName, "Referrer^Robin")
            .Set(Tags.SeriesInstanceUID, SeriesUid)
            .Set(Tags.SeriesNumber, 1)
            .Set(Tags.Manufacturer, "MiniPacs")
            .Set(Tags.ManufacturerModelName, $"Simulated {options.Modality}")
            .Set(Tags.InstitutionName, "Phantom General Hospital");
        foreach (Tag tag in StartTags)
        {
            shared.Set(tag, start);
        }

        Device.Describe(shared, size, studyRandom.For("device"));
        return shared;
    }
}
