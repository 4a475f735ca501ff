namespace MiniPacs.Archive.Tests.Model;

/// <summary>What docs/reference/archive.md says that an archive holds, in the plainest form.</summary>
internal sealed record ArchiveModel
{
    /// <summary>By SOP Instance UID. A cursor is taken from the archive when an instance arrives, and must never change.</summary>
    public Dictionary<string, (ModelInstance Version, long Cursor)> Current { get; private init; } = [];

    public HashSet<ModelInstance> Aside { get; private init; } = [];

    /// <summary>Versions whose transfer was cut off by a kill. Each may turn up in <c>aside</c>, or under a UID that is free.</summary>
    public HashSet<ModelInstance> Unanswered { get; private init; } = [];

    /// <summary>Acknowledged versions that the destination must still get: as the current one, or from <c>aside</c>.</summary>
    public HashSet<(ModelInstance Version, bool IsAside)> Owed { get; private init; } = [];

    /// <summary>The checksums of the versions that the destination has got.</summary>
    public HashSet<string> Delivered { get; private init; } = [];

    public int Deletions { get; set; }

    public long HighestCursor { get; set; }

    public List<ModelInstance> InOrder => [.. Current.Values.OrderBy(held => held.Cursor).Select(held => held.Version)];

    public IEnumerable<string> Patients => InOrder.GroupBy(p => p.Name).Select(g => $"{g.Key}|{Newest(g, p => p.Sex)}|{g.Count()}");

    public IEnumerable<string> Studies => InOrder.GroupBy(p => $"{p.Name}|{p.StudyUid}")
        .Select(g => $"{g.Key}|{Newest(g, p => p.Sex)}|{Newest(g, p => p.Description)}|{g.Count()}");

    public IEnumerable<string> Series =>
        InOrder.GroupBy(p => $"{p.Name}|{p.StudyUid}|{p.SeriesUid}").Select(g => $"{g.Key}|{Newest(g, p => p.Protocol)}|{g.Count()}");

    public ArchiveModel Copy() => this with
    {
        Current = new(Current),
        Aside = [.. Aside],
        Unanswered = [.. Unanswered],
        Owed = [.. Owed],
        Delivered = [.. Delivered],
    };

    /// <summary>Notes what the destination is owed for a transfer that matched its rule. Bytes that it has got need not go again.</summary>
    public void Forward(ModelInstance version, IngestOutcome outcome)
    {
        bool isRepeat = outcome is IngestOutcome.Duplicate or IngestOutcome.SetAside && Delivered.Contains(version.Checksum);
        if (outcome != IngestOutcome.Refused && !isRepeat)
        {
            Owed.Add((version, IsAside: outcome == IngestOutcome.SetAside));
        }
    }

    public IngestOutcome OutcomeOf(ModelInstance version, DuplicatePolicy policy)
    {
        ModelInstance held = Current.GetValueOrDefault(version.Uid).Version;
        return policy switch
        {
            _ when held is null => IngestOutcome.Stored,
            _ when held == version => IngestOutcome.Duplicate,
            DuplicatePolicy.Keep => IngestOutcome.SetAside,
            DuplicatePolicy.Replace when held.Patient == version.Patient || held.Study == version.Study => IngestOutcome.Replaced,
            _ => IngestOutcome.Refused,
        };
    }

    public void MakeCurrent(ModelInstance version, long cursor)
    {
        Assert.That(cursor, Is.GreaterThan(HighestCursor), "A follower would miss this instance.");
        HighestCursor = cursor;
        if (Current.TryGetValue(version.Uid, out (ModelInstance Version, long Cursor) earlier))
        {
            Aside.Add(earlier.Version);
            if (Owed.Remove((earlier.Version, IsAside: false)))
            {
                Owed.Add((version, IsAside: false));
            }
        }

        Current[version.Uid] = (version, cursor);
    }

    /// <summary>Deletes the study of a version, and returns how many instances and versions that removes.</summary>
    public (long Instances, long Versions) Delete(ModelInstance of)
    {
        bool InStudy(ModelInstance p) => p is not null && (p.Patient, p.Study) == (of.Patient, of.Study);
        bool HadWrongPatient(ModelInstance p) => p.Study == of.Study && InStudy(Current.GetValueOrDefault(p.Uid).Version)
            && !InOrder.Exists(other => (other.Patient, other.Study) == (p.Patient, p.Study));

        int versions = Aside.RemoveWhere(p => InStudy(p) || HadWrongPatient(p));
        Deletions++;
        List<ModelInstance> instances = InOrder.FindAll(InStudy);
        instances.ForEach(instance => Current.Remove(instance.Uid));
        Owed.RemoveWhere(job => job.IsAside ? !Aside.Contains(job.Version) : !Current.ContainsKey(job.Version.Uid));
        return (instances.Count, versions);
    }

    /// <summary>A backup is copied over the folder: what was deleted returns, and what was replaced stays replaced.</summary>
    public void Merge(ArchiveModel backup)
    {
        Aside.UnionWith(backup.Aside);
        foreach ((string uid, (ModelInstance Version, long Cursor) old) in backup.Current)
        {
            if (!Current.TryAdd(uid, old) && Current[uid].Version != old.Version)
            {
                Aside.Add(old.Version);
            }
        }
    }

    private static string Newest(IEnumerable<ModelInstance> versions, Func<ModelInstance, string> value) =>
        versions.Select(value).LastOrDefault(text => text.Length > 0);
}
