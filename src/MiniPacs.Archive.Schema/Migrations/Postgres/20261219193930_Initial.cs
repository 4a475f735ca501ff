using Microsoft.EntityFrameworkCore.Migrations;
using Npgsql.EntityFrameworkCore.PostgreSQL.Metadata;

#nullable disable

namespace MiniPacs.Archive.Migrations.Postgres
{
    /// <inheritdoc />
    internal partial class Initial : Migration
    {
        /// <inheritdoc />
        protected override void Up(MigrationBuilder migrationBuilder)
        {
            migrationBuilder.CreateTable(
                name: "archive_info",
                columns: table => new
                {
                    archive_id = table.Column<string>(type: "text", nullable: false, collation: "C"),
                    index_id = table.Column<string>(type: "text", nullable: false, collation: "C"),
                    flushes = table.Column<long>(type: "bigint", nullable: false)
                },
                constraints: table =>
                {
                    table.PrimaryKey("PK_archive_info", x => x.archive_id);
                });

            migrationBuilder.CreateTable(
                name: "association",
                columns: table => new
                {
                    id = table.Column<long>(type: "bigint", nullable: false)
                        .Annotation("Npgsql:ValueGenerationStrategy", NpgsqlValueGenerationStrategy.IdentityByDefaultColumn),
                    association_id = table.Column<string>(type: "text", nullable: false, collation: "C"),
                    run = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    started_at = table.Column<long>(type: "bigint", nullable: false),
                    ended_at = table.Column<long>(type: "bigint", nullable: true),
                    peer = table.Column<string>(type: "text", nullable: false, collation: "C"),
                    calling_ae = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    called_ae = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    outcome = table.Column<string>(type: "text", nullable: false, collation: "C"),
                    cause = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    details = table.Column<string>(type: "text", nullable: false, collation: "C")
                },
                constraints: table =>
                {
                    table.PrimaryKey("PK_association", x => x.id);
                });

            migrationBuilder.CreateTable(
                name: "patient",
                columns: table => new
                {
                    id = table.Column<long>(type: "bigint", nullable: false)
                        .Annotation("Npgsql:ValueGenerationStrategy", NpgsqlValueGenerationStrategy.IdentityByDefaultColumn),
                    patient_key = table.Column<string>(type: "text", nullable: false, collation: "C"),
                    ethnic_group = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    issuer_of_patient_id = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    other_patient_ids = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    other_patient_names = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    other_patient_names_folded = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    patient_birth_date = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    patient_birth_time = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    patient_comments = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    patient_id = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    patient_name = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    patient_name_alphabetic = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    patient_name_ideographic = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    patient_name_phonetic = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    patient_sex = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    digest = table.Column<long>(type: "bigint", nullable: false),
                    received_at = table.Column<long>(type: "bigint", nullable: false)
                },
                constraints: table =>
                {
                    table.PrimaryKey("PK_patient", x => x.id);
                });

            migrationBuilder.CreateTable(
                name: "retired_file",
                columns: table => new
                {
                    path = table.Column<string>(type: "text", nullable: false, collation: "C"),
                    target = table.Column<string>(type: "text", nullable: true, collation: "C")
                },
                constraints: table =>
                {
                    table.PrimaryKey("PK_retired_file", x => x.path);
                });

            migrationBuilder.CreateTable(
                name: "study",
                columns: table => new
                {
                    id = table.Column<long>(type: "bigint", nullable: false)
                        .Annotation("Npgsql:ValueGenerationStrategy", NpgsqlValueGenerationStrategy.IdentityByDefaultColumn),
                    patient_ref = table.Column<long>(type: "bigint", nullable: false),
                    accession_number = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    admitting_diagnoses = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    ethnic_group = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    issuer_of_patient_id = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    other_patient_ids = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    other_patient_names = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    other_patient_names_folded = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    patient_age = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    patient_birth_date = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    patient_birth_time = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    patient_comments = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    patient_id = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    patient_name = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    patient_name_alphabetic = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    patient_name_ideographic = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    patient_name_phonetic = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    patient_sex = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    patient_size = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    patient_weight = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    reading_physician_names = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    reading_physician_names_folded = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    referring_physician_name = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    referring_physician_name_folded = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    study_date = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    study_description = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    study_id = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    study_instance_uid = table.Column<string>(type: "text", nullable: false, collation: "C"),
                    study_time = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    timezone_offset = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    digest = table.Column<long>(type: "bigint", nullable: false),
                    received_at = table.Column<long>(type: "bigint", nullable: false)
                },
                constraints: table =>
                {
                    table.PrimaryKey("PK_study", x => x.id);
                    table.ForeignKey(
                        name: "FK_study_patient_patient_ref",
                        column: x => x.patient_ref,
                        principalTable: "patient",
                        principalColumn: "id",
                        onDelete: ReferentialAction.Restrict);
                });

            migrationBuilder.CreateTable(
                name: "series",
                columns: table => new
                {
                    id = table.Column<long>(type: "bigint", nullable: false)
                        .Annotation("Npgsql:ValueGenerationStrategy", NpgsqlValueGenerationStrategy.IdentityByDefaultColumn),
                    study_ref = table.Column<long>(type: "bigint", nullable: false),
                    body_part_examined = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    department_name = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    institution_name = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    laterality = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    manufacturer = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    modality = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    model_name = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    operator_names = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    operator_names_folded = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    performing_physician_names = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    performing_physician_names_folded = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    procedure_step_start_date = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    procedure_step_start_time = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    protocol_name = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    requested_procedure_id = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    scheduled_procedure_step_id = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    series_date = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    series_description = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    series_instance_uid = table.Column<string>(type: "text", nullable: false, collation: "C"),
                    series_number = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    series_time = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    station_name = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    digest = table.Column<long>(type: "bigint", nullable: false),
                    received_at = table.Column<long>(type: "bigint", nullable: false)
                },
                constraints: table =>
                {
                    table.PrimaryKey("PK_series", x => x.id);
                    table.ForeignKey(
                        name: "FK_series_study_study_ref",
                        column: x => x.study_ref,
                        principalTable: "study",
                        principalColumn: "id",
                        onDelete: ReferentialAction.Restrict);
                });

            migrationBuilder.CreateTable(
                name: "instance",
                columns: table => new
                {
                    id = table.Column<long>(type: "bigint", nullable: false)
                        .Annotation("Npgsql:ValueGenerationStrategy", NpgsqlValueGenerationStrategy.IdentityByDefaultColumn),
                    series_ref = table.Column<long>(type: "bigint", nullable: false),
                    path = table.Column<string>(type: "text", nullable: false, collation: "C"),
                    transfer_syntax_uid = table.Column<string>(type: "text", nullable: false, collation: "C"),
                    data_set_offset = table.Column<long>(type: "bigint", nullable: false),
                    data_set_length = table.Column<long>(type: "bigint", nullable: false),
                    checksum = table.Column<string>(type: "text", nullable: false, collation: "C"),
                    received_at = table.Column<long>(type: "bigint", nullable: false),
                    calling_ae = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    association_id = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    own_patient_name = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    acquisition_date = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    acquisition_number = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    acquisition_time = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    bits_allocated = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    content_date = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    content_time = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    image_type = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    instance_number = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    number_of_frames = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    pixel_columns = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    pixel_rows = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    sop_class_uid = table.Column<string>(type: "text", nullable: false, collation: "C"),
                    sop_instance_uid = table.Column<string>(type: "text", nullable: false, collation: "C")
                },
                constraints: table =>
                {
                    table.PrimaryKey("PK_instance", x => x.id);
                    table.ForeignKey(
                        name: "FK_instance_series_series_ref",
                        column: x => x.series_ref,
                        principalTable: "series",
                        principalColumn: "id",
                        onDelete: ReferentialAction.Restrict);
                });

            migrationBuilder.CreateIndex(
                name: "IX_association_association_id",
                table: "association",
                column: "association_id",
                unique: true);

            migrationBuilder.CreateIndex(
                name: "IX_association_ended_at",
                table: "association",
                column: "ended_at");

            migrationBuilder.CreateIndex(
                name: "IX_association_run",
                table: "association",
                column: "run",
                filter: "run IS NOT NULL");

            migrationBuilder.CreateIndex(
                name: "IX_instance_association_id",
                table: "instance",
                column: "association_id");

            migrationBuilder.CreateIndex(
                name: "IX_instance_path",
                table: "instance",
                column: "path",
                unique: true);

            migrationBuilder.CreateIndex(
                name: "IX_instance_series_ref",
                table: "instance",
                column: "series_ref");

            migrationBuilder.CreateIndex(
                name: "IX_instance_sop_instance_uid",
                table: "instance",
                column: "sop_instance_uid",
                unique: true);

            migrationBuilder.CreateIndex(
                name: "IX_patient_patient_id",
                table: "patient",
                column: "patient_id");

            migrationBuilder.CreateIndex(
                name: "IX_patient_patient_key",
                table: "patient",
                column: "patient_key",
                unique: true);

            migrationBuilder.CreateIndex(
                name: "IX_patient_patient_name_alphabetic",
                table: "patient",
                column: "patient_name_alphabetic");

            migrationBuilder.CreateIndex(
                name: "IX_patient_patient_name_ideographic",
                table: "patient",
                column: "patient_name_ideographic");

            migrationBuilder.CreateIndex(
                name: "IX_patient_patient_name_phonetic",
                table: "patient",
                column: "patient_name_phonetic");

            migrationBuilder.CreateIndex(
                name: "IX_series_series_instance_uid_study_ref",
                table: "series",
                columns: new[] { "series_instance_uid", "study_ref" },
                unique: true);

            migrationBuilder.CreateIndex(
                name: "IX_series_study_ref",
                table: "series",
                column: "study_ref");

            migrationBuilder.CreateIndex(
                name: "IX_study_accession_number",
                table: "study",
                column: "accession_number");

            migrationBuilder.CreateIndex(
                name: "IX_study_patient_id",
                table: "study",
                column: "patient_id");

            migrationBuilder.CreateIndex(
                name: "IX_study_patient_name_alphabetic",
                table: "study",
                column: "patient_name_alphabetic");

            migrationBuilder.CreateIndex(
                name: "IX_study_patient_name_ideographic",
                table: "study",
                column: "patient_name_ideographic");

            migrationBuilder.CreateIndex(
                name: "IX_study_patient_name_phonetic",
                table: "study",
                column: "patient_name_phonetic");

            migrationBuilder.CreateIndex(
                name: "IX_study_patient_ref",
                table: "study",
                column: "patient_ref");

            migrationBuilder.CreateIndex(
                name: "IX_study_study_date",
                table: "study",
                column: "study_date");

            migrationBuilder.CreateIndex(
                name: "IX_study_study_instance_uid_patient_ref",
                table: "study",
                columns: new[] { "study_instance_uid", "patient_ref" },
                unique: true);
        }

        /// <inheritdoc />
        protected override void Down(MigrationBuilder migrationBuilder)
        {
            migrationBuilder.DropTable(
                name: "archive_info");

            migrationBuilder.DropTable(
                name: "association");

            migrationBuilder.DropTable(
                name: "instance");

            migrationBuilder.DropTable(
                name: "retired_file");

            migrationBuilder.DropTable(
                name: "series");

            migrationBuilder.DropTable(
                name: "study");

            migrationBuilder.DropTable(
                name: "patient");
        }
    }
}
