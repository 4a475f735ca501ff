using MiniPacs.Client;
using MiniPacs.Dicom;

namespace MiniPacs.Pacs;

/// <summary>Brings an order as it was typed into the form that a modality expects, and says what is wrong with it.</summary>
internal sealed class WorklistOrder
{
    // The return keys of type 1 in PS3.4 Table K.6-1.
    private static readonly Tag[] RequiredInOrder = [Tags.PatientName, Tags.PatientID, Tags.StudyInstanceUID, Tags.RequestedProcedureID];

    private static readonly Tag[] RequiredInStep =
    [
        Tags.Modality, Tags.ScheduledStationAETitle, Tags.ScheduledProcedureStepStartDate, Tags.ScheduledProcedureStepStartTime,
        Tags.ScheduledProcedureStepID,
    ];

    private readonly List<string> problems = [];

    // The attributes that lost an unreadable value. That is reported, so they are not also reported as missing.
    private readonly HashSet<Tag> emptied = [];

    public WorklistOrder(DataSet order)
    {
        MoveLooseAttributesIntoStep(order);
        Normalize(order);
        IReadOnlyList<DataSet> steps = order.GetItems(Tags.ScheduledProcedureStepSequence);
        foreach (DataSet step in steps.Where(step => Lacks(step, Tags.ScheduledProcedureStepStatus)))
        {
            step.Set(Tags.ScheduledProcedureStepStatus, "SCHEDULED");
        }

        NoteMissing(order, steps);

        // PS3.4 K.6.1.2.2: a response holds one step, so an order with several becomes several items.
        Steps = steps.Count > 1 ? [.. steps.Select(step => order.Clone().SetItems(Tags.ScheduledProcedureStepSequence, step))] : [order];
    }

    /// <summary>One data set for each step.</summary>
    public DataSet[] Steps { get; }

    /// <summary>Sentences that name an attribute, but not its value, which may be a patient's.</summary>
    public IEnumerable<string> Problems => problems.Distinct();

    private static bool Lacks(DataSet item, Tag tag) => string.IsNullOrEmpty(item.GetString(tag));

    // An order for one step may have the step's attributes beside the patient's.
    private static void MoveLooseAttributesIntoStep(DataSet order)
    {
        Element[] loose = [.. order.Where(element => WorklistQuery.IsInStep(element.Tag))];
        if (loose.Length == 0 || order.GetItems(Tags.ScheduledProcedureStepSequence).Count > 0)
        {
            return;
        }

        var step = new DataSet();
        foreach (Element element in loose)
        {
            order.Remove(element.Tag);
            step.Set(element);
        }

        order.SetItems(Tags.ScheduledProcedureStepSequence, step);
    }

    // A date with a time after it also gives the attribute for that time its value, unless it has one.
    private static string? DateOf(DataSet item, Tag tag, string text)
    {
        if (EnteredValue.DateAndTime(text) is not { } entered)
        {
            return EnteredValue.Date(text);
        }

        // Spreadsheets add midnight to a date that has no time.
        bool isMidnight = !entered.Time.AsSpan().ContainsAnyExcept("0.");
        if (!isMidnight && DateAndTimeKey.PairOf(tag) is { } pair && Lacks(item, pair.Time))
        {
            item.Set(pair.Time, entered.Time);
        }

        return entered.Date;
    }

    private static string CodeOf(Tag tag, string text) => text.ToUpperInvariant() switch
    {
        "MALE" or "FEMALE" or "OTHER" when tag == Tags.PatientSex => text[..1].ToUpperInvariant(),
        var code => code,
    };

    private static string FormOf(Vr vr) => vr switch
    {
        Vr.DA => "one certain date. Write it as 2027-01-15",
        Vr.TM => "a time. Write it as 14:30",
        Vr.DT => "a date and time. Write it as 2027-01-15 14:30",
        Vr.IS => "a whole number. Write digits only",
        Vr.AS => "an age. Write it as 45Y or 6M",
        _ => "a number. Write it as 72.5",
    };

    private void Normalize(DataSet item)
    {
        Element[] elements = [.. item.Where(element => !element.Tag.IsPrivate && element.Tag != Tags.SpecificCharacterSet)];
        foreach (Element element in elements)
        {
            foreach (DataSet nested in element.Items)
            {
                Normalize(nested);
            }

            string[] entered = element.Vr.IsText() ? element.GetStrings() : [];
            if (entered.Length > 1 && TagRegistry.MultiplicityOf(element.Tag) == "1")
            {
                problems.Add($"{element.Tag.Describe()} takes one value, but is a list or has a backslash, which separates values.");
            }

            string[] normalized = Array.ConvertAll(entered, text => text.Length == 0 ? "" : NormalizeValue(item, element, text));
            if (!normalized.SequenceEqual(entered))
            {
                item.Set(element.Tag, element.Vr, string.Join('\\', normalized));
            }
        }
    }

    private string NormalizeValue(DataSet item, Element element, string text)
    {
        Tag tag = element.Tag;
        Vr vr = element.Vr;

        // Tabs and no-break spaces come along when a value is pasted.
        text = vr.IsSingleText() ? text : text.Trim();
        string? value = vr switch
        {
            Vr.DA => DateOf(item, tag, text),
            Vr.TM => EnteredValue.Time(text),
            Vr.DT => EnteredValue.DateTime(text),
            Vr.DS => EnteredValue.Decimal(text),
            Vr.IS => EnteredValue.Integer(text),
            Vr.AS => EnteredValue.Age(text),
            Vr.CS => CodeOf(tag, text),
            _ => text,
        };
        if (value is null)
        {
            problems.Add($"{tag.Describe()} is served as empty, because it is not {FormOf(vr)}.");
            emptied.Add(tag);
            return "";
        }

        if (OrderValueRules.FaultOf(tag, vr, value) is { } fault)
        {
            problems.Add($"{tag.Describe()} {fault}, so a modality may miss or refuse the order.");
            return value;
        }

        return tag == Tags.TimezoneOffsetFromUTC ? NormalizeOffset(value) : value;
    }

    private string NormalizeOffset(string text)
    {
        string offset = text.Replace(":", "", StringComparison.Ordinal);
        if (CanonicalValue.Offset(offset) is null)
        {
            problems.Add($"{Tags.TimezoneOffsetFromUTC.Describe()} is served as empty, because it is not an offset. Write it as +0100.");
            return "";
        }

        return offset;
    }

    private void NoteMissing(DataSet order, IReadOnlyList<DataSet> steps)
    {
        List<Tag> missing =
            [.. RequiredInOrder.Where(tag => Lacks(order, tag)), .. RequiredInStep.Where(tag => steps.Any(step => Lacks(step, tag)))];
        if (steps.Count == 0)
        {
            missing.Add(Tags.ScheduledProcedureStepSequence);
        }

        missing.RemoveAll(emptied.Contains);
        if (missing.Count > 0)
        {
            string keys = string.Join(", ", missing.Select(tag => tag.Describe()));
            problems.Add($"It has no value for {keys}, without which a modality may not find the order, or may refuse it.");
        }
    }
}
