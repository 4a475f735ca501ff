using MiniPacs.Client;
using MiniPacs.Dicom;

namespace MiniPacs.Server;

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
    private readonly HashSet<Tag> emptied = [];

    public WorklistOrder(DataSet order)
    {
        GatherStep(order);
        Tidy(order);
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
    private static void GatherStep(DataSet order)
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
        if (TypedValue.DateAndTime(text) is not var (date, time))
        {
            return TypedValue.Date(text);
        }

        bool isMidnight = !time.AsSpan().ContainsAnyExcept("0.");
        if (!isMidnight && DateAndTimeKey.PairOf(tag) is var (_, timeTag) && Lacks(item, timeTag))
        {
            item.Set(timeTag, time);
        }

        return date;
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

    private void Tidy(DataSet item)
    {
        foreach (Element element in item.Where(element => !element.Tag.IsPrivate && element.Tag != Tags.SpecificCharacterSet).ToArray())
        {
            foreach (DataSet nested in element.Items)
            {
                Tidy(nested);
            }

            string[] typed = element.Vr.IsText() ? element.GetStrings() : [];
            if (typed.Length > 1 && TagRegistry.MultiplicityOf(element.Tag) == "1")
            {
                problems.Add($"{element.Tag.Describe()} takes one value, but is a list or has a backslash, which separates values.");
            }

            string[] tidied = Array.ConvertAll(typed, text => text.Length == 0 ? "" : Tidy(item, element, text));
            if (!tidied.SequenceEqual(typed))
            {
                item.Set(element.Tag, element.Vr, string.Join('\\', tidied));
            }
        }
    }

    private string Tidy(DataSet item, Element element, string text)
    {
        (Tag tag, Vr vr) = (element.Tag, element.Vr);

        // Tabs and no-break spaces come along when a value is pasted.
        text = vr.IsSingleText() ? text : text.Trim();
        string? value = vr switch
        {
            Vr.DA => DateOf(item, tag, text),
            Vr.TM => TypedValue.Time(text),
            Vr.DT => TypedValue.DateTime(text),
            Vr.DS => TypedValue.Decimal(text),
            Vr.IS => TypedValue.Integer(text),
            Vr.AS => TypedValue.Age(text),
            Vr.CS => CodeOf(tag, text),
            _ => text,
        };
        if (value is null)
        {
            problems.Add($"{tag.Describe()} is served as empty, because it is not {FormOf(vr)}.");
            emptied.Add(tag);
        }
        else if (OrderValueRules.FaultOf(tag, vr, value) is { } fault)
        {
            problems.Add($"{tag.Describe()} {fault}, so a modality may miss or refuse the order.");
        }
        else if (tag == Tags.TimezoneOffsetFromUTC)
        {
            return TidyOffset(value);
        }

        return value ?? "";
    }

    private string TidyOffset(string text)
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
