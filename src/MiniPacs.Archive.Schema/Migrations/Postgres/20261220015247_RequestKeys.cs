using Microsoft.EntityFrameworkCore.Migrations;

#nullable disable

namespace MiniPacs.Archive.Migrations.Postgres
{
    /// <inheritdoc />
    internal partial class RequestKeys : Migration
    {
        /// <inheritdoc />
        protected override void Up(MigrationBuilder migrationBuilder)
        {
            migrationBuilder.AddColumn<string>(
                name: "interpretation_status_id",
                table: "study",
                type: "text",
                nullable: true,
                collation: "C");

            migrationBuilder.AddColumn<string>(
                name: "study_comments",
                table: "study",
                type: "text",
                nullable: true,
                collation: "C");

            migrationBuilder.AddColumn<string>(
                name: "request_accession_number",
                table: "series",
                type: "text",
                nullable: true,
                collation: "C");

            migrationBuilder.AddColumn<string>(
                name: "requested_procedure_description",
                table: "series",
                type: "text",
                nullable: true,
                collation: "C");

            migrationBuilder.AddColumn<string>(
                name: "scheduled_procedure_step_description",
                table: "series",
                type: "text",
                nullable: true,
                collation: "C");

            migrationBuilder.AddColumn<long>(
                name: "backfill_until",
                table: "archive_info",
                type: "bigint",
                nullable: false,
                defaultValue: 0L);

            migrationBuilder.Sql("UPDATE archive_info SET backfill_until = (SELECT coalesce(max(id), 0) FROM instance);");
        }

        /// <inheritdoc />
        protected override void Down(MigrationBuilder migrationBuilder)
        {
            migrationBuilder.DropColumn(
                name: "interpretation_status_id",
                table: "study");

            migrationBuilder.DropColumn(
                name: "study_comments",
                table: "study");

            migrationBuilder.DropColumn(
                name: "request_accession_number",
                table: "series");

            migrationBuilder.DropColumn(
                name: "requested_procedure_description",
                table: "series");

            migrationBuilder.DropColumn(
                name: "scheduled_procedure_step_description",
                table: "series");

            migrationBuilder.DropColumn(
                name: "backfill_until",
                table: "archive_info");
        }
    }
}
