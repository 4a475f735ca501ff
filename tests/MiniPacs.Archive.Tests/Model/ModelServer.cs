using Microsoft.Win32.SafeHandles;

namespace MiniPacs.Archive.Tests.Model;

/// <summary>An open archive with a clock and a policy of its own, which can be stopped dead at a chosen step of a store.</summary>
internal sealed class ModelServer
{
    private readonly HaltingDisk disk;

    private ModelServer(DicomArchive archive, DuplicatePolicy policy, HaltingDisk disk)
    {
        Archive = archive;
        Policy = policy;
        this.disk = disk;
    }

    public DicomArchive Archive { get; }

    public DuplicatePolicy Policy { get; }

    /// <param name="options">The archive.</param>
    /// <param name="random">Chooses the clock, the policy and the size of folders.</param>
    /// <param name="runOver">Lets a halted thread go, once nothing that it could do matters.</param>
    public static async Task<ModelServer> StartAsync(ArchiveOptions options, Random random, Task runOver)
    {
        var disk = new HaltingDisk(runOver);
        options = options with
        {
            Disk = disk,
            Clock = new ShiftedClock(TimeSpan.FromHours(random.Next(-30, 30))),
            OnDuplicate = random.Next(3) > 0 ? DuplicatePolicy.Replace : (DuplicatePolicy)random.Next(3),
            FilesPerSegment = random.Next(2) == 0 ? 4 : 1000,
        };
        return new ModelServer(await DicomArchive.OpenAsync(options), options.OnDuplicate, disk);
    }

    /// <summary>Kills the server before a step of a store. If the store has fewer steps, its result is returned; otherwise null.</summary>
    public async Task<IngestResult> KillWhileStoringAsync(ModelInstance version, IReadOnlyList<ForwardRoute> routes, int step)
    {
        disk.StepsLeft = step;
        Task<IngestResult> store = Task.Factory.StartNew(
            () => version.StoreAsync(Archive, routes), default, TaskCreationOptions.LongRunning, TaskScheduler.Default).Unwrap();
        await Task.WhenAny(store, disk.Halted.Task);
        await Archive.ReleaseAsync(clean: false);
        if (disk.Halted.Task.IsCompleted)
        {
            return null;
        }

        return await store;
    }

    private sealed class HaltingDisk(Task runOver) : Disk
    {
        public int StepsLeft { get; set; } = int.MaxValue;

        public TaskCompletionSource Halted { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);

        public override void Write(SafeFileHandle file, ReadOnlySpan<byte> bytes, long offset)
        {
            Step();
            base.Write(file, bytes, offset);
        }

        public override void Move(string source, string target)
        {
            Step();
            base.Move(source, target);
            Step();
        }

        public override void FlushFile(SafeFileHandle file, string path)
        {
        }

        public override void FlushFolder(string path)
        {
        }

        private void Step()
        {
            if (StepsLeft-- == 0)
            {
                Halted.SetResult();
                runOver.Wait();
                throw new IOException("Killed.");
            }
        }
    }
}
