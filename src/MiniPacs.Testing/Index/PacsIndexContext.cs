using System.Data.Common;
using Microsoft.Data.Sqlite;
using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Diagnostics;
using Microsoft.EntityFrameworkCore.Storage.ValueConversion;
using MiniPacs.Archive;

namespace MiniPacs.Testing;

/// <summary>
/// Maps the public row types onto the SQLite index of a <see cref="TestPacs"/>. They map to queries and not to tables, so the tables
/// can change without breaking a user's tests, and EF Core has nothing to write to. The connection is read-only besides.
/// </summary>
/// <param name="indexFile">The SQLite file.</param>
/// <param name="beforeQuery">Makes the server write what it still has in memory. It throws if the server has stopped.</param>
internal sealed class PacsIndexContext(string indexFile, Func<Task> beforeQuery) : DbContext
{
    private static readonly string StudiesSql = $"""
        SELECT study_instance_uid AS StudyInstanceUid, patient_id AS PatientId, issuer_of_patient_id AS IssuerOfPatientId,
            patient_name AS PatientName, {IsoDate("patient_birth_date")} AS PatientBirthDate, patient_sex AS PatientSex,
            {IsoDate("study_date")} AS StudyDate, study_id AS StudyId, study_description AS StudyDescription,
            accession_number AS AccessionNumber, referring_physician_name AS ReferringPhysicianName,
            (SELECT count(*) FROM series WHERE study_ref = study.id) AS SeriesCount,
            (SELECT count(*) FROM series JOIN instance ON series_ref = series.id WHERE study_ref = study.id) AS InstanceCount,
            received_at AS ReceivedAt
        FROM study
        """;

    private static readonly string SeriesSql = $"""
        SELECT series_instance_uid AS SeriesInstanceUid, study_instance_uid AS StudyInstanceUid, patient_id AS PatientId,
            modality AS Modality, {Int32OrNull("series_number")} AS SeriesNumber, series_description AS SeriesDescription,
            body_part_examined AS BodyPartExamined, protocol_name AS ProtocolName, manufacturer AS Manufacturer,
            station_name AS StationName, (SELECT count(*) FROM instance WHERE series_ref = series.id) AS InstanceCount,
            series.received_at AS ReceivedAt
        FROM series JOIN study ON study.id = study_ref
        """;

    private static readonly string InstancesSql = $"""
        SELECT sop_instance_uid AS SopInstanceUid, sop_class_uid AS SopClassUid, transfer_syntax_uid AS TransferSyntaxUid,
            series_instance_uid AS SeriesInstanceUid, study_instance_uid AS StudyInstanceUid, patient_id AS PatientId,
            modality AS Modality, {Int32OrNull("instance_number")} AS InstanceNumber, data_set_length AS DataSetLength,
            calling_ae AS CallingAeTitle, association_id AS AssociationId, instance.received_at AS ReceivedAt
        FROM instance JOIN series ON series.id = series_ref JOIN study ON study.id = study_ref
        """;

    private static readonly string AssociationsSql = $"""
        SELECT association_id AS Id, peer AS Peer, calling_ae AS CallingAeTitle, called_ae AS CalledAeTitle,
            CASE outcome
                WHEN '{AssociationOutcome.Open}' THEN {(int)PacsOutcome.Open}
                WHEN '{AssociationOutcome.Released}' THEN {(int)PacsOutcome.Released}
                WHEN '{AssociationOutcome.Rejected}' THEN {(int)PacsOutcome.Rejected}
                WHEN '{AssociationOutcome.Failed}' THEN {(int)PacsOutcome.Failed}
                ELSE {(int)PacsOutcome.Aborted}
            END AS Outcome,
            cause AS Cause, json_extract(details, '$.tlsVersion') AS TlsVersion, json_extract(details, '$.cipherSuite') AS CipherSuite,
            started_at AS StartedAt, ended_at AS EndedAt
        FROM association
        """;

    protected override void OnConfiguring(DbContextOptionsBuilder optionsBuilder)
    {
        // Without a pool the file is open only during a query, so the server can always delete it.
        var connection = new SqliteConnectionStringBuilder { DataSource = indexFile, Mode = SqliteOpenMode.ReadOnly, Pooling = false };
        optionsBuilder.UseSqlite(connection.ToString()).AddInterceptors(new BeforeQueryInterceptor(beforeQuery));
    }

    protected override void ConfigureConventions(ModelConfigurationBuilder configurationBuilder)
    {
        configurationBuilder.Properties<DateTimeOffset>().HaveConversion<MicrosecondsConverter>();
        configurationBuilder.Properties<Guid>().HaveConversion<HexadecimalConverter>();
    }

    protected override void OnModelCreating(ModelBuilder modelBuilder)
    {
        modelBuilder.Entity<IndexedStudy>().HasNoKey().ToSqlQuery(StudiesSql);
        modelBuilder.Entity<IndexedSeries>().HasNoKey().ToSqlQuery(SeriesSql);
        modelBuilder.Entity<IndexedInstance>().HasNoKey().ToSqlQuery(InstancesSql);
        modelBuilder.Entity<IndexedAssociation>().HasNoKey().ToSqlQuery(AssociationsSql);
    }

    // The index has YYYYMMDD. SQLite's date functions, and so LINQ's Year or AddDays, need YYYY-MM-DD.
    private static string IsoDate(string column) =>
        $"substr({column}, 1, 4) || '-' || substr({column}, 5, 2) || '-' || substr({column}, 7, 2)";

    // The index has any number that a device sent, as text. An integer is one that a cast leaves as it is.
    private static string Int32OrNull(string column)
    {
        string integer = $"CAST({column} AS integer)";
        return FormattableString.Invariant(
            $"CASE WHEN CAST({integer} AS text) = {column} AND {integer} BETWEEN {int.MinValue} AND {int.MaxValue} THEN {integer} END");
    }

    /// <summary>The index has a time as microseconds since 1970, UTC.</summary>
    private sealed class MicrosecondsConverter() : ValueConverter<DateTimeOffset, long>(
        time => (time - DateTimeOffset.UnixEpoch).Ticks / TimeSpan.TicksPerMicrosecond,
        stored => DateTimeOffset.UnixEpoch.AddTicks(stored * TimeSpan.TicksPerMicrosecond));

    /// <summary>The index has an id as 32 hexadecimal digits.</summary>
    private sealed class HexadecimalConverter() : ValueConverter<Guid, string>(id => id.ToString("N"), stored => Guid.Parse(stored));

    /// <summary>EF Core opens the connection anew for each query, so that is the moment just before one.</summary>
    private sealed class BeforeQueryInterceptor(Func<Task> beforeQuery) : DbConnectionInterceptor
    {
        public override InterceptionResult ConnectionOpening(
            DbConnection connection, ConnectionEventData eventData, InterceptionResult result)
        {
            // The query is synchronous, so this has to block. The server's own threads do the work, so it cannot deadlock.
            beforeQuery().GetAwaiter().GetResult();
            return result;
        }

        public override async ValueTask<InterceptionResult> ConnectionOpeningAsync(
            DbConnection connection,
            ConnectionEventData eventData,
            InterceptionResult result,
            CancellationToken cancellationToken = default)
        {
            await beforeQuery().WaitAsync(cancellationToken).ConfigureAwait(false);
            return result;
        }
    }
}
