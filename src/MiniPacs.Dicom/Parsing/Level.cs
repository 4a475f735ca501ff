namespace MiniPacs.Dicom;

/// <summary>What a <see cref="Level"/> is. The data set itself counts as an item.</summary>
internal enum Scope
{
    Item,
    Sequence,
    Fragments,
}

/// <summary>The data set, or an item, sequence or run of fragments that is open within it. One object serves each depth.</summary>
internal sealed class Level(Level? outer)
{
    /// <summary>The <see cref="End"/> of a level whose length is undefined.</summary>
    public const long Open = long.MaxValue;

    /// <summary>The <see cref="LastTag"/> of a level without attributes, which is lower than any tag.</summary>
    public const long NoTag = -1;

    public Level? Outer => outer;

    /// <summary>The object for the next depth, which is used again for each item or sequence there.</summary>
    public Level Inner => field ??= new Level(this);

    /// <summary>Whether it is the data set itself.</summary>
    public bool IsTop => outer is null;

    public int Depth { get; } = outer is null ? 0 : outer.Depth + 1;

    /// <summary>For an item, the number of sequences around it. Each sequence adds two levels: itself and its item.</summary>
    public int SequenceDepth => Depth / 2;

    public Scope Scope { get; set; }

    /// <summary>The sequence or pixels that it is, or is an item of.</summary>
    public Tag Owner { get; set; }

    /// <summary>Where its own length says that it ends.</summary>
    public long End { get; set; } = Open;

    /// <summary>The nearer of its own end and that of the level around it.</summary>
    public long Limit { get; set; } = Open;

    public bool IsExplicit { get; set; }

    public bool IsBigEndian { get; set; }

    /// <summary>True until an attribute has shown the encoding, where the declared one is often wrong.</summary>
    public bool IsUnproven { get; set; }

    /// <summary>The highest tag so far, or <see cref="NoTag"/>.</summary>
    public long LastTag { get; set; } = NoTag;

    public long LastGroup => GroupOf(LastTag);

    /// <summary>Whether the latest attribute was a sequence.</summary>
    public bool EndsWithSequence { get; set; }

    public bool HasStrayDelimiter { get; set; }

    public static long GroupOf(long tag) => tag >> 16;

    /// <summary>Whether the order and group of the tags show that an attribute belongs to this item, and to none around it.</summary>
    public bool IsOnlyPlaceFor(Tag tag)
    {
        for (Level? around = outer?.Outer; around is not null; around = around.Outer?.Outer)
        {
            // The group alone is too weak a sign for moving a whole sequence.
            bool hasGroupOfThisItem = tag.Group == LastGroup && tag.Group != around.LastGroup;
            if (tag.Value > around.LastTag && (!hasGroupOfThisItem || TagRegistry.VrOf(tag) == Vr.SQ))
            {
                return false;
            }
        }

        return tag.Value > LastTag;
    }
}
