using System.Globalization;
using MiniPacs.Archive;

namespace MiniPacs.Pacs;

/// <summary>A value for an event's command: <c>{Name}</c> in its arguments, and a variable in its environment.</summary>
/// <param name="Name">The placeholder's name.</param>
/// <param name="Value">The exact value.</param>
/// <param name="FromPeer">Whether a peer chose the value.</param>
internal readonly record struct EventValue(string Name, string Value, bool FromPeer)
{
    /// <summary>The placeholders of the command for an object.</summary>
    public static string[] ObjectNames => [.. OfObject(instance: null).Select(value => value.Name)];

    /// <summary>The placeholders of the command for a study.</summary>
    public static string[] StudyNames => [.. OfStudy(instances: []).Select(value => value.Name)];

    public string Placeholder => "{" + Name + "}";

    /// <summary>The name of the environment variable, such as MINIPACS_PATIENT_ID for patientId.</summary>
    public string Variable => "MINIPACS_" + string.Concat(Name.Select(c => char.IsUpper(c) ? $"_{c}" : $"{char.ToUpperInvariant(c)}"));

    /// <summary>
    /// The value as it stands in an argument. Whatever the program does with that, a peer's text in it is no option, no other
    /// folder and no shell syntax.
    /// </summary>
    public string InArgument => FromPeer ? WithSafeCharacters(Value) : Value;

    /// <summary>Without an instance, the values are empty.</summary>
    public static EventValue[] OfObject(StoredInstance? instance) =>
    [
        new("path", instance?.Path ?? "", FromPeer: false),
        new("sopInstanceUid", instance?.SopInstanceUid ?? "", FromPeer: true),
        new("sopClassUid", instance?.SopClassUid ?? "", FromPeer: true),
        new("seriesInstanceUid", instance?.SeriesInstanceUid ?? "", FromPeer: true),
        .. Common(instance),
    ];

    /// <summary>The patient and the sender are those of the last instance. An instance that came twice counts once.</summary>
    public static EventValue[] OfStudy(IReadOnlyList<StoredInstance> instances)
    {
        StoredInstance? last = instances.Count > 0 ? instances[^1] : null;
        int count = instances.DistinctBy(instance => instance.SopInstanceUid).Count();
        return [.. Common(last), new("count", count.ToString(CultureInfo.InvariantCulture), FromPeer: false)];
    }

    private static EventValue[] Common(StoredInstance? instance) =>
    [
        new("studyInstanceUid", instance?.StudyInstanceUid ?? "", FromPeer: true),
        new("patientId", instance?.PatientId ?? "", FromPeer: true),
        new("callingAe", instance?.CallingAe ?? "", FromPeer: true),
    ];

    private static string WithSafeCharacters(string text) => string.Concat(text.Select((c, index) => IsSafe(c, index) ? c : '_'));

    private static bool IsSafe(char c, int index)
    {
        // At the start, a dot could lead to the parent folder, and a hyphen could begin an option.
        bool isInnerPunctuation = index > 0 && c is '.' or '-' or ':';
        return char.IsAsciiLetterOrDigit(c) || c == '_' || isInnerPunctuation;
    }
}
