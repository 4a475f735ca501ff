using Microsoft.EntityFrameworkCore.Migrations;

#nullable disable

namespace MiniPacs.Archive.Migrations.Sqlite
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
                    archive_id = table.Column<string>(type: "TEXT", nullable: false),
                    index_id = table.Column<string>(type: "TEXT", nullable: false),
                    flushes = table.Column<long>(type: "INTEGER", nullable: false)
                },
                constraints: table =>
                {
                    table.PrimaryKey("PK_archive_info", x => x.archive_id);
                });

            migrationBuilder.CreateTable(
                name: "association",
                columns: table => new
                {
                    id = table.Column<long>(type: "INTEGER", nullable: false)
                        .Annotation("Sqlite:Autoincrement", true),
                    association_id = table.Column<string>(type: "TEXT", nullable: false),
                    run = table.Column<string>(type: "TEXT", nullable: true),
                    started_at = table.Column<long>(type: "INTEGER", nullable: false),
                    ended_at = table.Column<long>(type: "INTEGER", nullable: true),
                    peer = table.Column<string>(type: "TEXT", nullable: false),
                    calling_ae = table.Column<string>(type: "TEXT", nullable: true),
                    called_ae = table.Column<string>(type: "TEXT", nullable: true),
                    outcome = table.Column<string>(type: "TEXT", nullable: false),
                    cause = table.Column<string>(type: "TEXT", nullable: true),
                    details = table.Column<string>(type: "TEXT", nullable: false)
                },
                constraints: table =>
                {
                    table.PrimaryKey("PK_association", x => x.id);
                });

            migrationBuilder.CreateTable(
                name: "patient",
                columns: table => new
                {
                    id = table.Column<long>(type: "INTEGER", nullable: false)
                        .Annotation("Sqlite:Autoincrement", true),
                    patient_key = table.Column<string>(type: "TEXT", nullable: false),
                    ethnic_group = table.Column<string>(type: "TEXT", nullable: true),
                    issuer_of_patient_id = table.Column<string>(type: "TEXT", nullable: true),
                    other_patient_ids = table.Column<string>(type: "TEXT", nullable: true),
                    other_patient_names = table.Column<string>(type: "TEXT", nullable: true),
                    other_patient_names_folded = table.Column<string>(type: "TEXT", nullable: true),
                    patient_birth_date = table.Column<string>(type: "TEXT", nullable: true),
                    patient_birth_time = table.Column<string>(type: "TEXT", nullable: true),
                    patient_comments = table.Column<string>(type: "TEXT", nullable: true),
                    patient_id = table.Column<string>(type: "TEXT", nullable: true),
                    patient_name = table.Column<string>(type: "TEXT", nullable: true),
                    patient_name_alphabetic = table.Column<string>(type: "TEXT", nullable: true),
                    patient_name_ideographic = table.Column<string>(type: "TEXT", nullable: true),
                    patient_name_phonetic = table.Column<string>(type: "TEXT", nullable: true),
                    patient_sex = table.Column<string>(type: "TEXT", nullable: true),
                    digest = table.Column<long>(type: "INTEGER", nullable: false),
                    received_at = table.Column<long>(type: "INTEGER", nullable: false)
                },
                constraints: table =>
                {
                    table.PrimaryKey("PK_patient", x => x.id);
                });

            migrationBuilder.CreateTable(
                name: "retired_file",
                columns: table => new
                {
                    path = table.Column<string>(type: "TEXT", nullable: false),
                    target = table.Column<string>(type: "TEXT", nullable: true)
                },
                constraints: table =>
                {
                    table.PrimaryKey("PK_retired_file", x => x.path);
                });

            migrationBuilder.CreateTable(
                name: "study",
                columns: table => new
                {
                    id = table.Column<long>(type: "INTEGER", nullable: false)
                        .Annotation("Sqlite:Autoincrement", true),
                    patient_ref = table.Column<long>(type: "INTEGER", nullable: false),
                    accession_number = table.Column<string>(type: "TEXT", nullable: true),
                    admitting_diagnoses = table.Column<string>(type: "TEXT", nullable: true),
                    ethnic_group = table.Column<string>(type: "TEXT", nullable: true),
                    issuer_of_patient_id = table.Column<string>(type: "TEXT", nullable: true),
                    other_patient_ids = table.Column<string>(type: "TEXT", nullable: true),
                    other_patient_names = table.Column<string>(type: "TEXT", nullable: true),
                    other_patient_names_folded = table.Column<string>(type: "TEXT", nullable: true),
                    patient_age = table.Column<string>(type: "TEXT", nullable: true),
                    patient_birth_date = table.Column<string>(type: "TEXT", nullable: true),
                    patient_birth_time = table.Column<string>(type: "TEXT", nullable: true),
                    patient_comments = table.Column<string>(type: "TEXT", nullable: true),
                    patient_id = table.Column<string>(type: "TEXT", nullable: true),
                    patient_name = table.Column<string>(type: "TEXT", nullable: true),
                    patient_name_alphabetic = table.Column<string>(type: "TEXT", nullable: true),
                    patient_name_ideographic = table.Column<string>(type: "TEXT", nullable: true),
                    patient_name_phonetic = table.Column<string>(type: "TEXT", nullable: true),
                    patient_sex = table.Column<string>(type: "TEXT", nullable: true),
                    patient_size = table.Column<string>(type: "TEXT", nullable: true),
                    patient_weight = table.Column<string>(type: "TEXT", nullable: true),
                    reading_physician_names = table.Column<string>(type: "TEXT", nullable: true),
                    reading_physician_names_folded = table.Column<string>(type: "TEXT", nullable: true),
                    referring_physician_name = table.Column<string>(type: "TEXT", nullable: true),
                    referring_physician_name_folded = table.Column<string>(type: "TEXT", nullable: true),
                    study_date = table.Column<string>(type: "TEXT", nullable: true),
                    study_description = table.Column<string>(type: "TEXT", nullable: true),
                    study_id = table.Column<string>(type: "TEXT", nullable: true),
                    study_instance_uid = table.Column<string>(type: "TEXT", nullable: false),
                    study_time = table.Column<string>(type: "TEXT", nullable: true),
                    timezone_offset = table.Column<string>(type: "TEXT", nullable: true),
                    digest = table.Column<long>(type: "INTEGER", nullable: false),
                    received_at = table.Column<long>(type: "INTEGER", nullable: false)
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
                    id = table.Column<long>(type: "INTEGER", nullable: false)
                        .Annotation("Sqlite:Autoincrement", true),
                    study_ref = table.Column<long>(type: "INTEGER", nullable: false),
                    body_part_examined = table.Column<string>(type: "TEXT", nullable: true),
                    department_name = table.Column<string>(type: "TEXT", nullable: true),
                    institution_name = table.Column<string>(type: "TEXT", nullable: true),
                    laterality = table.Column<string>(type: "TEXT", nullable: true),
                    manufacturer = table.Column<string>(type: "TEXT", nullable: true),
                    modality = table.Column<string>(type: "TEXT", nullable: true),
                    model_name = table.Column<string>(type: "TEXT", nullable: true),
                    operator_names = table.Column<string>(type: "TEXT", nullable: true),
                    operator_names_folded = table.Column<string>(type: "TEXT", nullable: true),
                    performing_physician_names = table.Column<string>(type: "TEXT", nullable: true),
                    performing_physician_names_folded = table.Column<string>(type: "TEXT", nullable: true),
                    procedure_step_start_date = table.Column<string>(type: "TEXT", nullable: true),
                    procedure_step_start_time = table.Column<string>(type: "TEXT", nullable: true),
                    protocol_name = table.Column<string>(type: "TEXT", nullable: true),
                    requested_procedure_id = table.Column<string>(type: "TEXT", nullable: true),
                    scheduled_procedure_step_id = table.Column<string>(type: "TEXT", nullable: true),
                    series_date = table.Column<string>(type: "TEXT", nullable: true),
                    series_description = table.Column<string>(type: "TEXT", nullable: true),
                    series_instance_uid = table.Column<string>(type: "TEXT", nullable: false),
                    series_number = table.Column<string>(type: "TEXT", nullable: true),
                    series_time = table.Column<string>(type: "TEXT", nullable: true),
                    station_name = table.Column<string>(type: "TEXT", nullable: true),
                    digest = table.Column<long>(type: "INTEGER", nullable: false),
                    received_at = table.Column<long>(type: "INTEGER", nullable: false)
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
                    id = table.Column<long>(type: "INTEGER", nullable: false)
                        .Annotation("Sqlite:Autoincrement", true),
                    series_ref = table.Column<long>(type: "INTEGER", nullable: false),
                    path = table.Column<string>(type: "TEXT", nullable: false),
                    transfer_syntax_uid = table.Column<string>(type: "TEXT", nullable: false),
                    data_set_offset = table.Column<long>(type: "INTEGER", nullable: false),
                    data_set_length = table.Column<long>(type: "INTEGER", nullable: false),
                    checksum = table.Column<string>(type: "TEXT", nullable: false),
                    received_at = table.Column<long>(type: "INTEGER", nullable: false),
                    calling_ae = table.Column<string>(type: "TEXT", nullable: true),
                    association_id = table.Column<string>(type: "TEXT", nullable: true),
                    own_patient_name = table.Column<string>(type: "TEXT", nullable: true),
                    acquisition_date = table.Column<string>(type: "TEXT", nullable: true),
                    acquisition_number = table.Column<string>(type: "TEXT", nullable: true),
                    acquisition_time = table.Column<string>(type: "TEXT", nullable: true),
                    bits_allocated = table.Column<string>(type: "TEXT", nullable: true),
                    content_date = table.Column<string>(type: "TEXT", nullable: true),
                    content_time = table.Column<string>(type: "TEXT", nullable: true),
                    image_type = table.Column<string>(type: "TEXT", nullable: true),
                    instance_number = table.Column<string>(type: "TEXT", nullable: true),
                    number_of_frames = table.Column<string>(type: "TEXT", nullable: true),
                    pixel_columns = table.Column<string>(type: "TEXT", nullable: true),
                    pixel_rows = table.Column<string>(type: "TEXT", nullable: true),
                    sop_class_uid = table.Column<string>(type: "TEXT", nullable: false),
                    sop_instance_uid = table.Column<string>(type: "TEXT", nullable: false)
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
