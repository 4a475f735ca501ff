using Microsoft.EntityFrameworkCore.Migrations;

#nullable disable

namespace MiniPacs.Archive.Migrations.Sqlite
{
    /// <inheritdoc />
    internal partial class Outbox : Migration
    {
        /// <inheritdoc />
        protected override void Up(MigrationBuilder migrationBuilder)
        {
            migrationBuilder.CreateTable(
                name: "outbox_destination",
                columns: table => new
                {
                    title = table.Column<string>(type: "TEXT", nullable: false),
                    cause = table.Column<string>(type: "TEXT", nullable: true),
                    message = table.Column<string>(type: "TEXT", nullable: true),
                    retries = table.Column<long>(type: "INTEGER", nullable: false)
                },
                constraints: table =>
                {
                    table.PrimaryKey("PK_outbox_destination", x => x.title);
                });

            migrationBuilder.CreateTable(
                name: "outbox_job",
                columns: table => new
                {
                    id = table.Column<long>(type: "INTEGER", nullable: false)
                        .Annotation("Sqlite:Autoincrement", true),
                    subject = table.Column<string>(type: "TEXT", nullable: false),
                    destination = table.Column<string>(type: "TEXT", nullable: false),
                    version = table.Column<string>(type: "TEXT", nullable: false),
                    job_key = table.Column<long>(type: "INTEGER", nullable: false),
                    kind = table.Column<string>(type: "TEXT", nullable: false),
                    state = table.Column<string>(type: "TEXT", nullable: false),
                    queued_at = table.Column<long>(type: "INTEGER", nullable: false),
                    origin = table.Column<string>(type: "TEXT", nullable: true),
                    repeats = table.Column<long>(type: "INTEGER", nullable: false),
                    attempts = table.Column<long>(type: "INTEGER", nullable: false),
                    attempted_at = table.Column<long>(type: "INTEGER", nullable: true),
                    cause = table.Column<string>(type: "TEXT", nullable: true),
                    message = table.Column<string>(type: "TEXT", nullable: true),
                    claim = table.Column<string>(type: "TEXT", nullable: true),
                    held_until = table.Column<long>(type: "INTEGER", nullable: false),
                    file_key = table.Column<long>(type: "INTEGER", nullable: true),
                    study_uid = table.Column<string>(type: "TEXT", nullable: true),
                    request = table.Column<string>(type: "TEXT", nullable: true)
                },
                constraints: table =>
                {
                    table.PrimaryKey("PK_outbox_job", x => x.id);
                });

            migrationBuilder.CreateIndex(
                name: "IX_outbox_job_claim",
                table: "outbox_job",
                column: "claim",
                filter: "claim IS NOT NULL");

            migrationBuilder.CreateIndex(
                name: "IX_outbox_job_state_kind_destination_held_until_id",
                table: "outbox_job",
                columns: new[] { "state", "kind", "destination", "held_until", "id" },
                filter: "state <> 'delivered'");

            migrationBuilder.CreateIndex(
                name: "IX_outbox_job_study_uid",
                table: "outbox_job",
                column: "study_uid",
                filter: "study_uid IS NOT NULL");

            migrationBuilder.CreateIndex(
                name: "IX_outbox_job_subject_destination_version",
                table: "outbox_job",
                columns: new[] { "subject", "destination", "version" },
                unique: true);
        }

        /// <inheritdoc />
        protected override void Down(MigrationBuilder migrationBuilder)
        {
            migrationBuilder.DropTable(
                name: "outbox_destination");

            migrationBuilder.DropTable(
                name: "outbox_job");
        }
    }
}
