namespace MiniPacs.Network;

/// <summary>
/// Decides when a study is complete. DICOM has no message for that, so a study counts as complete
/// once nothing of it has arrived for a while, and when the tracker is disposed.
/// </summary>
/// <param name="quiet">How long nothing of a study must arrive. It may be infinite.</param>
/// <param name="complete">Gets the key that the study was added under, and its objects in order of arrival. Calls never overlap.</param>
/// <param name="time">The clock.</param>
/// <param name="endAtNextStudy">dcmtk's rule: an object of another study also completes the study before it.</param>
public sealed class StudyTracker<T>(
    TimeSpan quiet, Action<string, IReadOnlyList<T>> complete, TimeProvider time, bool endAtNextStudy = false)
    : IDisposable
{
    private readonly Lock gate = new();
    private readonly Dictionary<string, OpenStudy> open = [];

    public void Add(string key, T item)
    {
        lock (gate)
        {
            OpenStudy study = open.GetValueOrDefault(key) ?? Begin(key);
            study.Items.Add(item);
            study.LastArrival = time.GetTimestamp();
            study.Timer.Change(quiet, Timeout.InfiniteTimeSpan);
        }
    }

    public void Dispose()
    {
        lock (gate)
        {
            CompleteAll();
        }
    }

    private OpenStudy Begin(string key)
    {
        if (endAtNextStudy)
        {
            CompleteAll();
        }

        ITimer stopped = time.CreateTimer(_ => Expire(key), state: null, Timeout.InfiniteTimeSpan, Timeout.InfiniteTimeSpan);
        var study = new OpenStudy(stopped);
        open.Add(key, study);
        return study;
    }

    private void Expire(string key)
    {
        lock (gate)
        {
            if (!open.TryGetValue(key, out OpenStudy? study))
            {
                return;
            }

            // An object may have arrived while the timer was firing.
            TimeSpan left = quiet - time.GetElapsedTime(study.LastArrival);
            if (left > TimeSpan.Zero)
            {
                study.Timer.Change(left, Timeout.InfiniteTimeSpan);
            }
            else
            {
                Complete(key, study);
            }
        }
    }

    private void CompleteAll()
    {
        foreach ((string key, OpenStudy study) in open.ToArray())
        {
            Complete(key, study);
        }
    }

    private void Complete(string key, OpenStudy study)
    {
        open.Remove(key);
        study.Timer.Dispose();
        complete(key, study.Items);
    }

    private sealed record OpenStudy(ITimer Timer)
    {
        public List<T> Items { get; } = [];

        public long LastArrival { get; set; }
    }
}
