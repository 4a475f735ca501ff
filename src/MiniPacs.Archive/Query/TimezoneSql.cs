using System.Globalization;

namespace MiniPacs.Archive;

/// <summary>A stored date and time as they read in a query's time zone. A study without a valid offset is taken to be in it.</summary>
internal static class TimezoneSql
{
    /// <summary>Two time zones are less than this many days apart.</summary>
    public const int MaxDays = 2;

    private const int MinutesPerDay = 1440;
    private const string Offset = "study.timezone_offset";

    // A valid offset is +HHMM or -HHMM, with at most 14 hours and 59 minutes.
    private const string HasOffset = $"length({Offset}) = 5 AND substr({Offset}, 1, 1) IN ('+', '-') "
        + $"AND ltrim(substr({Offset}, 2), '0123456789') = '' AND substr({Offset}, 2, 2) <= '14' AND substr({Offset}, 4, 1) <= '5'";

    // The sign counts for the minutes as it does for the hours.
    private const string OffsetMinutes =
        $"(CAST(substr({Offset}, 1, 3) AS integer) * 60 + CAST(substr({Offset}, 1, 1) || substr({Offset}, 4, 2) AS integer))";

    public static (string Date, string Time) Shift(IndexDatabase database, string date, string time, TimeSpan zone)
    {
        // Counting from a midnight some days before keeps the minute positive, so that division rounds down.
        string bias = ((int)zone.TotalMinutes + (MaxDays * MinutesPerDay)).ToString(CultureInfo.InvariantCulture);
        string minute = $"({MinuteOfDay(time)} + {bias} - {OffsetMinutes})";
        string shiftedDate = AddDays(database, date, $"({minute} / {MinutesPerDay} - {MaxDays})");

        // Adding 10000 and dropping the first digit pads HHMM with zeros. The seconds stay as they are.
        string hoursAndMinutes = $"substr(CAST(10000 + {minute} % {MinutesPerDay} / 60 * 100 + {minute} % 60 AS text), 2)";
        string shiftedTime = $"{hoursAndMinutes} || substr({time}, 5)";
        return (IfKnown(shiftedDate, date), IfKnown(shiftedTime, time));

        string IfKnown(string shifted, string stored) => $"CASE WHEN {time} IS NOT NULL AND {HasOffset} THEN {shifted} ELSE {stored} END";
    }

    // A time may end after its hour, so zeros are appended for the minutes.
    private static string MinuteOfDay(string time) =>
        $"CAST(substr({time}, 1, 2) AS integer) * 60 + CAST(substr({time} || '00', 3, 2) AS integer)";

    private static string AddDays(IndexDatabase database, string date, string days)
    {
        if (database is SqliteDatabase)
        {
            string isoDate = $"substr({date}, 1, 4) || '-' || substr({date}, 5, 2) || '-' || substr({date}, 7, 2)";
            return $"strftime('%Y%m%d', {isoDate}, {days} || ' days')";
        }

        return $"to_char(to_date({date}, 'YYYYMMDD') + {days}, 'YYYYMMDD')";
    }
}
