using System.Runtime.Versioning;

namespace MiniPacs.IO.Tests;

public sealed class AtomicFileTests
{
    private static readonly AtomicWriteOptions Overwrite = new() { Overwrite = true };

    [Test]
    public void Missing_folders_are_made_and_nothing_but_the_file_is_left([Values] bool durable)
    {
        using var folder = new TempFolder();

        AtomicFile.Write(folder["a/b/file"], "new"u8, new AtomicWriteOptions { Durable = durable });

        Assert.That(File.ReadAllText(folder["a/b/file"]), Is.EqualTo("new"));
        Assert.That(Directory.GetFiles(folder["a/b"]), Is.EqualTo(new[] { folder["a/b/file"] }));
    }

    [Test]
    public void An_existing_file_stays_unless_it_may_be_overwritten()
    {
        using var folder = new TempFolder();
        string path = folder.Write("file", "old");

        Assert.That(() => AtomicFile.Write(path, "new"u8, new AtomicWriteOptions()), Throws.TypeOf<IOException>());

        Assert.That(File.ReadAllText(path), Is.EqualTo("old"));
        Assert.That(Directory.GetFiles(folder.Path), Is.EqualTo(new[] { path }));
    }

    [Test]
    [Platform(Exclude = "Win")]
    public void A_reader_of_the_old_file_sees_all_of_the_old_content()
    {
        using var folder = new TempFolder();
        string path = folder.Write("file", "old");
        using var reader = new StreamReader(path);

        AtomicFile.Write(path, "longer and new"u8, Overwrite);

        Assert.That((reader.ReadToEnd(), File.ReadAllText(path)), Is.EqualTo(("old", "longer and new")));
    }

    [Test]
    [Platform(Exclude = "Win")]
    [UnsupportedOSPlatform("windows")]
    public void A_secret_is_for_its_owner_alone_even_if_the_file_before_it_was_not()
    {
        using var folder = new TempFolder();
        string path = folder.Write("key", "old");
        File.SetUnixFileMode(path, UnixFileMode.UserRead | UnixFileMode.UserWrite | UnixFileMode.OtherRead);

        AtomicFile.Write(path, "secret"u8, Overwrite with { OwnerOnly = true });

        Assert.That(File.GetUnixFileMode(path), Is.EqualTo(UnixFileMode.UserRead | UnixFileMode.UserWrite));
    }

    [Test]
    public void What_a_crash_left_under_a_fixed_temporary_name_goes_with_the_next_write()
    {
        using var folder = new TempFolder();
        folder.Write("incoming.tmp", "left by a crash");

        AtomicFile.Write(folder["file"], "new"u8, Overwrite with { TemporaryName = "incoming.tmp" });

        Assert.That(File.ReadAllText(Directory.GetFiles(folder.Path).Single()), Is.EqualTo("new"));
    }

    [Test]
    public void A_failure_names_the_file_and_not_the_temporary_one()
    {
        using var folder = new TempFolder();
        folder.CreateFolder("in-the-way.tmp");

        Assert.That(
            () => AtomicFile.Write(folder["file"], "new"u8, Overwrite with { TemporaryName = "in-the-way.tmp" }),
            Throws.TypeOf<IOException>().With.Message.Contains($"'{folder["file"]}'").And.Message.Not.Contains(".tmp"));
    }

    [Test]
    public void Checking_a_path_leaves_no_file()
    {
        using var folder = new TempFolder();

        AtomicFile.CheckWritable(folder["new/file"]);

        Assert.That(Directory.GetFiles(folder["new"]), Is.Empty);
    }
}
