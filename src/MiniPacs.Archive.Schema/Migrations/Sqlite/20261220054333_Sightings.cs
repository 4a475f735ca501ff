using Microsoft.EntityFrameworkCore.Migrations;

#nullable disable

namespace MiniPacs.Archive.Migrations.Sqlite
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
                type: "INTEGER",
                nullable: false,
                defaultValue: 0L);

            migrationBuilder.CreateTable(
                name: "sighting",
                columns: table => new
                {
                    sighting_key = table.Column<string>(type: "TEXT", nullable: false),
                    pool = table.Column<long>(type: "INTEGER", nullable: false),
                    address = table.Column<string>(type: "TEXT", nullable: false),
                    first_started_at = table.Column<long>(type: "INTEGER", nullable: false),
                    started_at = table.Column<long>(type: "INTEGER", nullable: false),
                    details = table.Column<string>(type: "TEXT", nullable: false)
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
