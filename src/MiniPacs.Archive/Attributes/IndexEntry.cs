using System.Buffers.Binary;
using System.Globalization;
using System.IO.Hashing;
using System.Text;
using MiniPacs.Dicom;

namespace MiniPacs.Archive;

/// <summary>The rows that one file gives the index. They are worked out in advance, to spare the index's one writing thread.</summary>
internal sealed class IndexEntry
{
    private const int Levels = 4;
    private const int NameGroups = 3;

    // Positions in the catalog: those of each level's attributes, and those of the attributes that are asked for by name.
    private static readonly int[][] AttributesAt =
        [Positions(QueryLevel.Patient), Positions(QueryLevel.Study), Positions(QueryLevel.Series), Positions(QueryLevel.Instance)];
    private static readonly int NameAt = Position("patient_name");
    private static readonly int PatientIdAt = Position("patient_id");
    private static readonly int IssuerAt = Position("issuer_of_patient_id");
    private static readonly int BirthDateAt = Position("patient_birth_date");
    private static readonly int StudyAt = Position("study_instance_uid");
    private static readonly int SeriesAt = Position("series_instance_uid");
    private static readonly int ModalityAt = Position("modality");
    private static readonly int SopClassAt = Position("sop_class_uid");
    private static readonly int SopInstanceAt = Position("sop_instance_uid");

    private readonly string?[] values = new string?[AttributeCatalog.All.Length];
    private readonly string?[][] columns = new string?[Levels][];
    private readonly long[] digests = new long[Levels];

    public IndexEntry(StoredHeader header, string path, int dataSetOffset, ScannedFields fields)
    {
        Header = header;
        Path = path;
        DataSetOffset = dataSetOffset;
        Checksum = header.ChecksumText;
        Warnings = fields.Warnings;
        for (int i = 0; i < values.Length; i++)
        {
            values[i] = Normalize(AttributeCatalog.All[i], fields.Values[i]);
        }

        // The texts that are hashed here must never change, or a rebuilt index would give other keys and UIDs.
        string identity = PatientId is null
            ? $"name\0{CanonicalValue.Name(PatientName ?? "")}\0{values[BirthDateAt]}"
            : $"id\0{PatientId}\0{values[IssuerAt]}";
        PatientKey = Hash(identity).ToString("x32", null);
        values[StudyAt] ??= DeriveUid("Study Instance UID (0020,000D)", $"study\0{PatientKey}\0{values[SeriesAt] ?? SopInstanceUid}");
        values[SeriesAt] ??= DeriveUid(
            "Series Instance UID (0020,000E)", $"series\0{StudyInstanceUid}\0{SopClassUid}\0{values[ModalityAt]}");

        for (int level = 0; level < Levels; level++)
        {
            columns[level] = ToColumns(AttributesAt[level]);
            if (level != (int)QueryLevel.Instance)
            {
                digests[level] = (long)(ulong)Hash(string.Join('\0', columns[level]));
            }
        }
    }

    /// <summary>Ingest sets it once more if the modality rules out some of its destinations.</summary>
    public StoredHeader Header { get; set; }

    /// <summary>Relative to the archive's folder.</summary>
    public string Path { get; }

    public int DataSetOffset { get; }

    public string Checksum { get; }

    /// <summary>Its transfer may be one that this archive has forwarded, on its way back.</summary>
    public bool MayBeEcho { get; init; }

    public List<string> Warnings { get; }

    public string PatientKey { get; }

    public string? PatientId => values[PatientIdAt];

    public string? PatientName => values[NameAt];

    public string? Modality => values[ModalityAt];

    public string StudyInstanceUid => values[StudyAt]!;

    public string SeriesInstanceUid => values[SeriesAt]!;

    /// <summary>As the data set has it, like <see cref="SopInstanceUid"/>.</summary>
    public string? SopClassUid => values[SopClassAt];

    public string? SopInstanceUid => values[SopInstanceAt];

    /// <summary>The values of a level's attribute columns, in the catalog's order.</summary>
    public string?[] Columns(QueryLevel level) => columns[(int)level];

    /// <summary>The value of the attribute that has this column.</summary>
    public string? ValueOf(string column) => values[Position(column)];

    /// <summary>A hash of the <see cref="Columns"/> of a patient, study or series, which tells whether its row needs an update.</summary>
    public long Digest(QueryLevel level) => digests[(int)level];

    /// <summary>For a file that has no place in the index. Its cursor is 0.</summary>
    public StoredInstance ToInstance(StoreLayout layout) => ToInstance(cursor: 0, layout);

    public StoredInstance ToInstance(long cursor, StoreLayout layout) => new()
    {
        Cursor = cursor,
        SopInstanceUid = SopInstanceUid!,
        SopClassUid = SopClassUid!,
        TransferSyntaxUid = Header.TransferSyntaxUid,
        StudyInstanceUid = StudyInstanceUid,
        SeriesInstanceUid = SeriesInstanceUid,
        PatientKey = PatientKey,
        PatientId = PatientId,
        PatientName = PatientName,
        Modality = Modality,
        CallingAe = Header.CallingAe,
        AssociationId = Header.AssociationId,
        Path = layout.Full(Path),
        DataSetOffset = DataSetOffset,
        DataSetLength = Header.DataSetLength,
        Checksum = Checksum,
        ReceivedAt = StoredTime.FromMicroseconds(Header.ReceivedAt),
        Layout = layout,
    };

    private static int Position(string column) => Array.FindIndex(AttributeCatalog.All, attribute => attribute.Column == column);

    private static int[] Positions(QueryLevel level) =>
        Array.ConvertAll(AttributeCatalog.StoredAt(level), attribute => Position(attribute.Column));

    private static UInt128 Hash(string text) => XxHash128.HashToUInt128(Encoding.UTF8.GetBytes(text));

    private static string NounFor(MatchKind kind) => kind switch
    {
        MatchKind.Date => "date",
        MatchKind.Time => "time",
        _ => "number",
    };

    /// <summary>Every component group of every name in a value, case-folded and joined by backslashes.</summary>
    private static string? FoldAllGroups(string? names) =>
        names is null ? null : string.Join('\\', Array.ConvertAll(names.Split('\\', '='), CanonicalValue.Name));

    private static string? FoldGroup(string[] groups, int group)
    {
        string folded = group < groups.Length ? CanonicalValue.Name(groups[group]) : "";
        return folded.Length > 0 ? folded : null;
    }

    private string? Normalize(IndexedAttribute attribute, string? raw)
    {
        if (attribute.IsInSequence)
        {
            // ItemColumn has made it storable.
            return raw;
        }

        string? text = StorableValue.Of(raw, AttributeCatalog.MaxLengthOf(attribute.Tag));
        if (text is null)
        {
            return null;
        }

        string? value = attribute.Kind switch
        {
            MatchKind.Date => CanonicalValue.Date(text),
            MatchKind.Time => CanonicalValue.Time(text),
            MatchKind.Number => CanonicalValue.Number(text),
            MatchKind.TextList => string.Join('\\', text.Split('\\', StringSplitOptions.TrimEntries)),
            _ => text,
        };
        if (value is null)
        {
            Warnings.Add($"{new Tag(attribute.Tag).Describe()} is not a valid {NounFor(attribute.Kind)}, so queries treat it as empty.");
        }
        else if (attribute.Kind == MatchKind.Uid && !Uid.IsValidIgnoringLeadingZeros(value))
        {
            Warnings.Add($"{new Tag(attribute.Tag).Describe()} is not a valid UID (PS3.5 9.1).");
        }

        return value;
    }

    // The same file always gives the same UID, so a rebuilt index agrees. It is a version 8 UUID under the root 2.25 (PS3.5 B.2).
    private string DeriveUid(string missing, string seed)
    {
        // The version takes the top four bits of its byte, and the variant the top two of its own (RFC 9562).
        const int VersionAt = 6;
        const int Version8 = 0b1000_0000;
        const int VariantAt = 8;
        const int StandardVariant = 0b1000_0000;

        Warnings.Add($"The data set has no {missing}. It is stored unchanged, and indexed under a derived UID.");
        Span<byte> uuid = XxHash128.Hash(Encoding.UTF8.GetBytes(seed));
        uuid[VersionAt] = (byte)(Version8 | (uuid[VersionAt] & 0b0000_1111));
        uuid[VariantAt] = (byte)(StandardVariant | (uuid[VariantAt] & 0b0011_1111));
        return "2.25." + BinaryPrimitives.ReadUInt128BigEndian(uuid).ToString(CultureInfo.InvariantCulture);
    }

    /// <summary>The values for <see cref="IndexedAttribute.Columns"/> of the attributes at these positions.</summary>
    private string?[] ToColumns(int[] positions)
    {
        var row = new List<string?>(positions.Length + (2 * NameGroups));
        foreach (int position in positions)
        {
            string? value = values[position];
            MatchKind kind = AttributeCatalog.All[position].Kind;
            row.Add(value);
            if (kind == MatchKind.Name)
            {
                row.Add(FoldAllGroups(value));
            }
            else if (kind == MatchKind.IndexedName)
            {
                string[] groups = value?.Split('=') ?? [];
                for (int group = 0; group < NameGroups; group++)
                {
                    row.Add(FoldGroup(groups, group));
                }
            }
        }

        return [.. row];
    }
}
