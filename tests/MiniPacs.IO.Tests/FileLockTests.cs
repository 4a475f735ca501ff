namespace MiniPacs.IO.Tests;

public sealed class FileLockTests
{
    private static readonly TimeSpan Brief = TimeSpan.FromMilliseconds(20);

    [Test]
    public void An_exclusive_lock_keeps_out_every_other_until_it_is_disposed()
    {
        using var folder = new TempFolder();
        using (FileLock held = FileLock.TryExclusive(folder["lock"]))
        {
            Assert.That(held, Is.Not.Null);
            Assert.That(FileLock.TryExclusive(folder["lock"]), Is.Null);
            Assert.That(FileLock.TryShared(folder["lock"]), Is.Null);
        }

        using FileLock next = FileLock.TryExclusive(folder["lock"]);
        Assert.That(next, Is.Not.Null);
    }

    [Test]
    public void Shared_locks_keep_out_only_an_exclusive_one()
    {
        using var folder = new TempFolder();

        using FileLock first = FileLock.TryShared(folder["lock"]);
        using FileLock second = FileLock.TryShared(folder["lock"]);

        Assert.That(new[] { first, second }, Is.All.Not.Null);
        Assert.That(FileLock.TryExclusive(folder["lock"]), Is.Null);
    }

    [Test]
    [Platform("Linux")]
    [Peer]
    public async Task Another_process_sees_the_lock_as_a_flock()
    {
        using var folder = new TempFolder();
        await Tool.SucceedAsync("flock", "--nonblock", folder["lock"], "true");

        using FileLock held = await FileLock.WaitExclusiveAsync(folder["lock"], ChildProcess.Patience, CancellationToken.None);

        Assert.That((await Tool.RunAsync("flock", "--nonblock", folder["lock"], "true")).ExitCode, Is.EqualTo(1));
    }

    [Test]
    public async Task A_wait_ends_with_its_timeout_its_cancellation_or_the_release_of_the_lock()
    {
        using var folder = new TempFolder();
        string path = folder["lock"];
        using var cancelled = new CancellationTokenSource(Brief);
        FileLock held = FileLock.TryExclusive(path);
        Task<FileLock> waiting = FileLock.WaitExclusiveAsync(path, Timeout.InfiniteTimeSpan, CancellationToken.None);

        Assert.That(FileLock.WaitExclusive(path, Brief), Is.Null);
        Assert.That(await FileLock.WaitExclusiveAsync(path, Brief, CancellationToken.None), Is.Null);
        await Assert.ThatAsync(
            () => FileLock.WaitExclusiveAsync(path, Timeout.InfiniteTimeSpan, cancelled.Token),
            Throws.InstanceOf<OperationCanceledException>());
        Assert.That(waiting.IsCompleted, Is.False);

        held.Dispose();
        using FileLock next = await waiting;
        Assert.That(next, Is.Not.Null);
    }

    [Test]
    public void A_missing_folder_is_not_taken_for_a_lock_that_is_held()
    {
        using var folder = new TempFolder();

        Assert.That(() => FileLock.TryExclusive(folder["missing/lock"]), Throws.TypeOf<DirectoryNotFoundException>());
    }
}
