using Microsoft.EntityFrameworkCore.Migrations;

#nullable disable

namespace MiniPacs.Archive.Migrations.Postgres
{
    /// <inheritdoc />
    internal partial class Sightings : Migration
    {
        /// <inheritdoc />
        protected override void Up(MigrationBuilder migrationBuilder)
        {
            migrationBuilder.AddColumn<long>(
                name: "sightings_complete",
                table: "archive_info",
                type: "bigint",
                nullable: false,
                defaultValue: 0L);

            migrationBuilder.CreateTable(
                name: "sighting",
                columns: table => new
                {
                    sighting_key = table.Column<string>(type: "text", nullable: false, collation: "C"),
                    pool = table.Column<long>(type: "bigint", nullable: false),
                    address = table.Column<string>(type: "text", nullable: false, collation: "C"),
                    first_started_at = table.Column<long>(type: "bigint", nullable: false),
                    started_at = table.Column<long>(type: "bigint", nullable: false),
                    details = table.Column<string>(type: "text", nullable: false, collation: "C")
                },
                constraints: table =>
                {
                    table.PrimaryKey("PK_sighting", x => x.sighting_key);
                });

            migrationBuilder.CreateIndex(
                name: "IX_sighting_pool",
                table: "sighting",
                column: "pool");
        }

        /// <inheritdoc />
        protected override void Down(MigrationBuilder migrationBuilder)
        {
            migrationBuilder.DropTable(
                name: "sighting");

            migrationBuilder.DropColumn(
                name: "sightings_complete",
                table: "archive_info");
        }
    }
}
