using MiniPacs.Dicom;

namespace MiniPacs.Modality;

/// <summary>A structured report with a finding, its measurement and an impression.</summary>
internal sealed class ReportWriter : SimulatedDevice
{
    public override string SopClassUid => Uids.EnhancedSRStorage;

    public override void Describe(DataSet series, int size, SeededRandom random)
    {
        SetModalityAndDescriptions(series, "SR", "CT chest and abdomen", "Report")
            .SetItems(Tags.ReferencedPerformedProcedureStepSequence)
            .SetItems(Tags.PerformedProcedureCodeSequence)
            .Set(Tags.CompletionFlag, "COMPLETE")
            .Set(Tags.VerificationFlag, "UNVERIFIED")
            .Set(Tags.ValueType, "CONTAINER")
            .SetItems(Tags.ConceptNameCodeSequence, Code("18748-4", "LN", "Diagnostic Imaging Report"))
            .Set(Tags.ContinuityOfContent, "SEPARATE");
    }

    public override void Acquire(DataSet instance, Acquisition acquisition)
    {
        string lobe = acquisition.Noise.Pick("right upper", "right middle", "right lower", "left upper", "left lower");
        DataSet diameter = new DataSet()
            .Set(Tags.NumericValue, (30 + acquisition.Noise.Below(60)) / 10.0)
            .SetItems(Tags.MeasurementUnitsCodeSequence, Code("mm", "UCUM", "millimeter"));
        DataSet finding = Content("TEXT", Code("121071", "DCM", "Finding"))
            .Set(Tags.TextValue, $"A solitary, smooth nodule in the {lobe} lobe.");
        DataSet measurement = Content("NUM", Code("81827009", "SCT", "Diameter"))
            .SetItems(Tags.MeasuredValueSequence, diameter);
        DataSet impression = Content("TEXT", Code("121073", "DCM", "Impression"))
            .Set(Tags.TextValue, "A simulated report on a phantom. Not for diagnosis.");
        instance.SetItems(Tags.ContentSequence, finding, measurement, impression);
    }

    private static DataSet Content(string type, DataSet name) =>
        new DataSet().Set(Tags.RelationshipType, "CONTAINS").Set(Tags.ValueType, type).SetItems(Tags.ConceptNameCodeSequence, name);
}
