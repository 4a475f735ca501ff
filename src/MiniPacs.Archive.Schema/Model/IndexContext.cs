using System.Text.Json;
using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Metadata;
using Microsoft.EntityFrameworkCore.Metadata.Builders;

namespace MiniPacs.Archive;

/// <summary>
/// The schema of the index, for both databases. The programs never load this model. They run the SQL scripts that are generated from
/// its migrations, so after any change here, run tools/add-migration.sh.
/// </summary>
internal abstract class IndexContext : DbContext
{
    /// <summary>A collation that orders by code point, where the database's default does not.</summary>
    protected abstract string? OrdinalCollation { get; }

    protected override void OnModelCreating(ModelBuilder modelBuilder)
    {
        modelBuilder.Entity<InfoRow>().ToTable("archive_info").HasKey(row => row.ArchiveId);
        modelBuilder.Entity<RetiredFileRow>().ToTable("retired_file").HasKey(row => row.Path);

        EntityTypeBuilder<PatientRow> patient = Level<PatientRow>(modelBuilder, QueryLevel.Patient);
        patient.HasIndex(row => row.PatientKey).IsUnique();
        IndexPatientKeys(patient);

        // Two patients who share a study UID by mistake stay two studies.
        EntityTypeBuilder<StudyRow> study = Level<StudyRow>(modelBuilder, QueryLevel.Study);
        study.HasOne<PatientRow>().WithMany().HasForeignKey(row => row.PatientRef).OnDelete(DeleteBehavior.Restrict);
        study.HasIndex("study_instance_uid", nameof(StudyRow.PatientRef)).IsUnique();
        study.HasIndex("study_date");
        study.HasIndex("accession_number");
        IndexPatientKeys(study);

        EntityTypeBuilder<SeriesRow> series = Level<SeriesRow>(modelBuilder, QueryLevel.Series);
        series.HasOne<StudyRow>().WithMany().HasForeignKey(row => row.StudyRef).OnDelete(DeleteBehavior.Restrict);
        series.HasIndex("series_instance_uid", nameof(SeriesRow.StudyRef)).IsUnique();

        EntityTypeBuilder<InstanceRow> instance = Level<InstanceRow>(modelBuilder, QueryLevel.Instance);
        instance.HasOne<SeriesRow>().WithMany().HasForeignKey(row => row.SeriesRef).OnDelete(DeleteBehavior.Restrict);
        instance.HasIndex("sop_instance_uid").IsUnique();
        instance.HasIndex(row => row.Path).IsUnique();
        instance.HasIndex(row => row.AssociationId);

        EntityTypeBuilder<AssociationRow> association = modelBuilder.Entity<AssociationRow>().ToTable("association");
        association.HasIndex(row => row.AssociationId).IsUnique();
        association.HasIndex(row => row.Run).HasFilter("run IS NOT NULL");
        association.HasIndex(row => row.EndedAt);

        EntityTypeBuilder<SightingRow> sighting = modelBuilder.Entity<SightingRow>().ToTable("sighting");
        sighting.HasKey(row => row.SightingKey);
        sighting.HasIndex(row => row.Pool);

        modelBuilder.Entity<OutboxDestinationRow>().ToTable("outbox_destination").HasKey(row => row.Title);
        EntityTypeBuilder<OutboxJobRow> job = modelBuilder.Entity<OutboxJobRow>().ToTable("outbox_job");
        job.HasIndex(row => new { row.Subject, row.Destination, row.Version }).IsUnique();
        job.HasIndex(row => new { row.State, row.Kind, row.Destination, row.HeldUntil, row.Id }).HasFilter(OutboxRows.Undelivered);
        job.HasIndex(row => row.Claim).HasFilter("claim IS NOT NULL");
        job.HasIndex(row => row.StudyUid).HasFilter("study_uid IS NOT NULL");

        foreach (IMutableProperty property in modelBuilder.Model.GetEntityTypes().SelectMany(entity => entity.GetProperties()))
        {
            property.SetColumnName(JsonNamingPolicy.SnakeCaseLower.ConvertName(property.Name));
            if (property.ClrType == typeof(string) && OrdinalCollation is not null)
            {
                property.SetCollation(OrdinalCollation);
            }
        }
    }

    /// <summary>A level's table, with the columns of the attributes that the catalog has for it.</summary>
    private static EntityTypeBuilder<T> Level<T>(ModelBuilder model, QueryLevel level)
        where T : class
    {
        EntityTypeBuilder<T> entity = model.Entity<T>().ToTable(AttributeCatalog.Table(level));
        foreach (IndexedAttribute attribute in AttributeCatalog.StoredAt(level))
        {
            foreach (string column in attribute.Columns)
            {
                entity.Property<string?>(column).IsRequired(attribute.Kind == MatchKind.Uid);
            }
        }

        return entity;
    }

    private static void IndexPatientKeys(EntityTypeBuilder entity)
    {
        entity.HasIndex("patient_id");
        entity.HasIndex("patient_name_alphabetic");
        entity.HasIndex("patient_name_ideographic");
        entity.HasIndex("patient_name_phonetic");
    }
}

/// <summary>The model for SQLite. Generating SQL needs no database, so it has no connection.</summary>
internal sealed class SqliteIndexContext : IndexContext
{
    protected override string? OrdinalCollation => null;

    protected override void OnConfiguring(DbContextOptionsBuilder optionsBuilder) => optionsBuilder.UseSqlite();
}

/// <summary>The model for PostgreSQL. Generating SQL needs no database, so it has no connection.</summary>
internal sealed class PostgresIndexContext : IndexContext
{
    protected override string OrdinalCollation => "C";

    protected override void OnConfiguring(DbContextOptionsBuilder optionsBuilder) => optionsBuilder.UseNpgsql();
}
