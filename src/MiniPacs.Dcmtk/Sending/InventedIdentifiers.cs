using System.Globalization;
using MiniPacs.Dicom;

namespace MiniPacs.Dcmtk;

/// <summary>storescu's <c>+I?</c> flags: each object is sent as a new instance, in series, studies and patients of a given size.</summary>
internal sealed class InventedIdentifiers(int imagesPerSeries, int seriesPerStudy, int studiesPerPatient, DcmtkLog log)
{
    private const int DefaultImagesPerSeries = 100;
    private const int DefaultSeriesPerStudy = 50;
    private const int DefaultStudiesPerPatient = 25;

    // A Study ID has 16 characters at most, which leaves six digits for the study's number.
    private const int StudyIdNumbers = 1_000_000;

    // Six random digits set this run's patients apart from those of earlier runs.
    private readonly string runId = Random.Shared.Next(100_000, 1_000_000).ToString(CultureInfo.InvariantCulture);
    private string seriesUid = "";
    private string studyUid = "";
    private long imagesSent;

    /// <returns>Null if nothing is to be invented.</returns>
    public static InventedIdentifiers? From(DcmtkArguments given, DcmtkLog log)
    {
        int? images = given.Number("--invent-series", 1);
        int? series = given.Number("--invent-study", 1);
        int? studies = given.Number("--invent-patient", 1);
        bool invents = given.Has("--invent-instance") || images is not null || series is not null || studies is not null;
        if (!invents)
        {
            return null;
        }

        return new(images ?? DefaultImagesPerSeries, series ?? DefaultSeriesPerStudy, studies ?? DefaultStudiesPerPatient, log);
    }

    /// <summary>Gives the data set the identifiers of the next image.</summary>
    /// <returns>The new SOP Instance UID.</returns>
    public string Apply(DataSet dataSet)
    {
        long image = imagesSent++;
        long series = image / imagesPerSeries;
        long study = series / seriesPerStudy;
        long patient = study / studiesPerPatient;
        bool beginsSeries = image % imagesPerSeries == 0;
        bool beginsStudy = beginsSeries && series % seriesPerStudy == 0;
        if (beginsSeries)
        {
            seriesUid = Uid.New();
        }

        if (beginsStudy)
        {
            studyUid = Uid.New();
        }

        string instanceUid = Uid.New();
        log.Info($"Inventing Identifying Information (pa{patient}, st{study}, se{series}, im{image}):");
        Set(dataSet, Tags.PatientName, $"MINIPACS^TEST_PN_{runId}{patient}");
        Set(dataSet, Tags.PatientID, $"PID_{runId}{patient}");
        Set(dataSet, Tags.StudyInstanceUID, studyUid);
        Set(dataSet, Tags.StudyID, $"SID_{runId}{study % StudyIdNumbers}");
        Set(dataSet, Tags.SeriesInstanceUID, seriesUid);
        Set(dataSet, Tags.SeriesNumber, $"{series}");
        Set(dataSet, Tags.SOPInstanceUID, instanceUid);
        Set(dataSet, Tags.InstanceNumber, $"{image}");
        return instanceUid;
    }

    private void Set(DataSet dataSet, Tag tag, string value)
    {
        dataSet.Set(tag, value);
        log.Info($"  {tag.Keyword}={value}");
    }
}
