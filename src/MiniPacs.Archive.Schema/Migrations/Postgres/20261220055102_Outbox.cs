using Microsoft.EntityFrameworkCore.Migrations;
using Npgsql.EntityFrameworkCore.PostgreSQL.Metadata;

#nullable disable

namespace MiniPacs.Archive.Migrations.Postgres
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
                    title = table.Column<string>(type: "text", nullable: false, collation: "C"),
                    cause = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    message = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    retries = table.Column<long>(type: "bigint", nullable: false)
                },
                constraints: table =>
                {
                    table.PrimaryKey("PK_outbox_destination", x => x.title);
                });

            migrationBuilder.CreateTable(
                name: "outbox_job",
                columns: table => new
                {
                    id = table.Column<long>(type: "bigint", nullable: false)
                        .Annotation("Npgsql:ValueGenerationStrategy", NpgsqlValueGenerationStrategy.IdentityByDefaultColumn),
                    subject = table.Column<string>(type: "text", nullable: false, collation: "C"),
                    destination = table.Column<string>(type: "text", nullable: false, collation: "C"),
                    version = table.Column<string>(type: "text", nullable: false, collation: "C"),
                    job_key = table.Column<long>(type: "bigint", nullable: false),
                    kind = table.Column<string>(type: "text", nullable: false, collation: "C"),
                    state = table.Column<string>(type: "text", nullable: false, collation: "C"),
                    queued_at = table.Column<long>(type: "bigint", nullable: false),
                    origin = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    repeats = table.Column<long>(type: "bigint", nullable: false),
                    attempts = table.Column<long>(type: "bigint", nullable: false),
                    attempted_at = table.Column<long>(type: "bigint", nullable: true),
                    cause = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    message = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    claim = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    held_until = table.Column<long>(type: "bigint", nullable: false),
                    file_key = table.Column<long>(type: "bigint", nullable: true),
                    study_uid = table.Column<string>(type: "text", nullable: true, collation: "C"),
                    request = table.Column<string>(type: "text", nullable: true, collation: "C")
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
