namespace MiniPacs.Archive.Tests.Model;

/// <summary>What docs/reference/archive.md says that an archive holds, in the plainest form.</summary>
internal sealed record ArchiveModel
{
    /// <summary>By SOP Instance UID. A cursor is taken from the archive when an instance arrives, and must never change.</summary>
    public Dictionary<string, (Picture Picture, long Cursor)> Current { get; private init; } = [];

    public HashSet<Picture> Aside { get; private init; } = [];

    /// <summary>Versions whose transfer was cut off by a kill. Each may turn up in <c>aside</c>, or under a UID that is free.</summary>
    public HashSet<Picture> Unanswered { get; private init; } = [];

    public int Deletions { get; set; }

    public long HighestCursor { get; set; }

    public List<Picture> InOrder => [.. Current.Values.OrderBy(held => held.Cursor).Select(held => held.Picture)];

    public IEnumerable<string> Patients => InOrder.GroupBy(p => p.Name).Select(g => $"{g.Key}|{Newest(g, p => p.Sex)}|{g.Count()}");

    public IEnumerable<string> Studies => InOrder.GroupBy(p => $"{p.Name}|{p.StudyUid}")
        .Select(g => $"{g.Key}|{Newest(g, p => p.Sex)}|{Newest(g, p => p.Description)}|{g.Count()}");

    public IEnumerable<string> Series =>
        InOrder.GroupBy(p => $"{p.Name}|{p.StudyUid}|{p.SeriesUid}").Select(g => $"{g.Key}|{Newest(g, p => p.Protocol)}|{g.Count()}");

    public ArchiveModel Copy() => this with { Current = new(Current), Aside = [.. Aside], Unanswered = [.. Unanswered] };

    public IngestOutcome OutcomeOf(Picture picture, DuplicatePolicy policy)
    {
        Picture held = Current.GetValueOrDefault(picture.Uid).Picture;
        return policy switch
        {
            _ when held is null => IngestOutcome.Stored,
            _ when held == picture => IngestOutcome.Duplicate,
            DuplicatePolicy.Keep => IngestOutcome.SetAside,
            DuplicatePolicy.Replace when held.Patient == picture.Patient || held.Study == picture.Study => IngestOutcome.Replaced,
            _ => IngestOutcome.Refused,
        };
    }

    public void MakeCurrent(Picture picture, long cursor)
    {
        Assert.That(cursor, Is.GreaterThan(HighestCursor), "A follower would miss this instance.");
        HighestCursor = cursor;
        if (Current.TryGetValue(picture.Uid, out (Picture Picture, long Cursor) earlier))
        {
            Aside.Add(earlier.Picture);
        }

        Current[picture.Uid] = (picture, cursor);
    }

    /// <summary>Deletes the study of a picture, and returns how many instances and versions that removes.</summary>
    public (long Instances, long Versions) Delete(Picture of)
    {
        bool InStudy(Picture p) => p is not null && (p.Patient, p.Study) == (of.Patient, of.Study);
        bool HadWrongPatient(Picture p) => p.Study == of.Study && InStudy(Current.GetValueOrDefault(p.Uid).Picture)
            && !InOrder.Exists(other => (other.Patient, other.Study) == (p.Patient, p.Study));

        int versions = Aside.RemoveWhere(p => InStudy(p) || HadWrongPatient(p));
        Deletions++;
        return (InOrder.Where(InStudy).Count(p => Current.Remove(p.Uid)), versions);
    }

    /// <summary>A backup is copied over the folder: what was deleted returns, and what was replaced stays replaced.</summary>
    public void Merge(ArchiveModel backup)
    {
        Aside.UnionWith(backup.Aside);
        foreach ((string uid, (Picture Picture, long Cursor) old) in backup.Current)
        {
            if (!Current.TryAdd(uid, old) && Current[uid].Picture != old.Picture)
            {
                Aside.Add(old.Picture);
            }
        }
    }

    private static string Newest(IEnumerable<Picture> pictures, Func<Picture, string> value) =>
        pictures.Select(value).LastOrDefault(text => text.Length > 0);
}
