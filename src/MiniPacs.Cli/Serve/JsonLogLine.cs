using System.Globalization;
using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.Json.Serialization;
using Microsoft.Extensions.Logging;

namespace MiniPacs.Cli.Serve;

/// <summary>One line of <c>serve --log-format json</c>. Every field is always present, and null where it has no value.</summary>
/// <param name="Time">The local time in ISO 8601, with its offset from UTC.</param>
/// <param name="Level">One of the values of <c>--log-level</c>.</param>
/// <param name="Category">The part of the server that speaks, such as MiniPacs.Http.</param>
/// <param name="EventId">The number of this kind of message.</param>
/// <param name="EventName">The name of this kind of message.</param>
/// <param name="Message">The sentence that the text format has.</param>
/// <param name="Values">The values within the message, by name.</param>
/// <param name="Exception">The type and message of the error behind it, if there is one.</param>
internal sealed record JsonLogLine(
    string Time, string Level, string Category, int EventId, string? EventName, string Message, JsonObject Values, string? Exception)
{
    /// <summary>The name under which a message's template is listed among its values.</summary>
    private const string TemplateName = "{OriginalFormat}";

    public static string FormatTime(DateTimeOffset time) => time.ToString("yyyy-MM-dd'T'HH:mm:ss.fffzzz", CultureInfo.InvariantCulture);

    public static string NameOf(LogLevel level) => level switch
    {
        <= LogLevel.Debug => "debug",
        LogLevel.Information => "info",
        LogLevel.Warning => "warning",
        _ => "error",
    };

    /// <param name="state">What a logger is given for a message. That of a <c>[LoggerMessage]</c> lists the named values.</param>
    public static JsonObject ValuesOf(object? state)
    {
        JsonObject values = [];
        if (state is IEnumerable<KeyValuePair<string, object?>> named)
        {
            foreach ((string name, object? value) in named.Where(pair => pair.Key != TemplateName))
            {
                values[JsonNamingPolicy.CamelCase.ConvertName(name)] = ToJson(value);
            }
        }

        return values;
    }

    private static JsonValue? ToJson(object? value) => value switch
    {
        null => null,
        bool isTrue => JsonValue.Create(isTrue),
        byte or short or ushort or int or uint or long => JsonValue.Create(Convert.ToInt64(value, CultureInfo.InvariantCulture)),
        double real when double.IsFinite(real) => JsonValue.Create(real),
        DateTimeOffset time => JsonValue.Create(FormatTime(time)),
        _ => JsonValue.Create(Convert.ToString(value, CultureInfo.InvariantCulture)),
    };
}

[JsonSourceGenerationOptions(PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase)]
[JsonSerializable(typeof(JsonLogLine))]
internal sealed partial class LogJsonContext : JsonSerializerContext;
