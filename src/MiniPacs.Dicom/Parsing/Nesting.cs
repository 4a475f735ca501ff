namespace MiniPacs.Dicom;

/// <summary>
/// The items, sequences and fragments that are open, and where each ends. Where lengths and delimiters contradict each other,
/// the inner level is believed over the outer, and a delimiter over a length.
/// </summary>
internal sealed class Nesting(TransferSyntax syntax, DataSetBuilder builder, Defects defects, int maxSequenceDepth)
{
    public Level Current { get; private set; } =
        new(outer: null) { IsExplicit = syntax.IsExplicitVr, IsBigEndian = syntax.IsBigEndian, IsUnproven = true };

    public Level Enter(Scope scope, Tag owner, uint length, long position)
    {
        if (scope == Scope.Sequence && Current.SequenceDepth >= maxSequenceDepth)
        {
            throw ParseFault.OverLimit($"{maxSequenceDepth} levels of nested sequences");
        }

        // The object has served earlier levels of this depth, so all of it is set anew.
        Level outer = Current;
        Level level = outer.Inner;
        level.Scope = scope;
        level.Owner = owner;
        level.LastTag = Level.NoTag;
        level.EndsWithSequence = false;
        level.HasStrayDelimiter = false;
        level.IsExplicit = outer.IsExplicit;
        level.IsBigEndian = outer.IsBigEndian;
        level.IsUnproven = outer.IsUnproven;
        level.End = length == DataSetParser.UndefinedLength ? Level.Open : position + length;
        level.Limit = Math.Min(level.End, outer.End);
        builder.Begin(scope, owner);
        Current = level;
        return level;
    }

    public void Leave()
    {
        builder.End();
        Current.Outer!.EndsWithSequence = Current.Scope == Scope.Sequence;
        Current = Current.Outer;
    }

    /// <summary>Leaves the levels whose lengths end here.</summary>
    public void LeaveEnded(long position)
    {
        while (position == Current.End)
        {
            Leave();
        }
    }

    /// <summary>
    /// For a level that is still open at or beyond its <see cref="Level.Limit"/>, so that some length is false. True if it was left.
    /// </summary>
    public bool LeaveDespiteLength(Lookahead ahead)
    {
        // A length that is too great takes in a delimiter of the level around it, and then what follows that.
        if (Current.HasStrayDelimiter && ahead.Position > Current.End)
        {
            throw LengthsDoNotAddUp(ahead.Position, Current);
        }

        defects.Note(Defect.WrongLength, Current.Owner);
        bool ends = Current.Scope == Scope.Item ? ItemEnds(ahead) : SequenceEnds(ahead);
        if (ends)
        {
            Leave();
            LeaveEnded(ahead.Position);
        }

        return ends;
    }

    /// <summary>For an item that starts among attributes, because the one before has too great a length or lacks its delimiter.</summary>
    public void LeaveBeforeItem(Lookahead ahead)
    {
        // If it fits as one more item of the sequence that has just ended, nothing tells which of the two it belongs to.
        bool isAmbiguous = Current is { Outer: not null, EndsWithSequence: true } && ahead.ContinuesItem();
        if (Current.IsTop || isAmbiguous)
        {
            throw ParseFault.Malformed(ahead.Position, $"{Tags.Item.Describe()} stands among the attributes");
        }

        defects.Note(Current.End == Level.Open ? Defect.MissingDelimiter : Defect.WrongLength, Current.Owner);
        Leave();
    }

    /// <summary>For a delimiter that does not close a level of undefined length and of its own kind.</summary>
    /// <param name="delimiter">Its tag.</param>
    /// <param name="ahead">What follows it.</param>
    public void TakeStrayDelimiter(Tag delimiter, Lookahead ahead)
    {
        defects.Note(Defect.StrayDelimiter, delimiter);
        Current.HasStrayDelimiter = true;
        if (delimiter == Tags.ItemDelimitationItem || Current.IsTop)
        {
            return;
        }

        if (Current.Scope != Scope.Item)
        {
            if (ahead.Position >= Current.End || ahead.TagAt(0) != Tags.Item)
            {
                Leave();
            }

            return;
        }

        bool mayBeSurplus = Current.End != Level.Open || Current.EndsWithSequence;
        if (mayBeSurplus && ahead.ContinuesItem())
        {
            return;
        }

        // It ends the item, and the sequence too unless more of that follows.
        Leave();
        bool sequenceGoesOn = ahead.Position != Current.Outer!.End && ahead.HasItemOrEndAt(0);
        if (Current.End == Level.Open && !sequenceGoesOn)
        {
            Leave();
        }
    }

    private static DicomFormatException LengthsDoNotAddUp(long position, Level level) =>
        ParseFault.Malformed(position, $"the lengths inside {level.Owner.Describe()} do not add up");

    private bool ItemEnds(Lookahead ahead)
    {
        Level item = Current;
        Level sequence = item.Outer!;
        if (ahead.Position < item.End)
        {
            bool outrunsOuterItem = item.End != Level.Open && item.End > sequence.Outer!.Limit;
            return ahead.Position == sequence.End && (outrunsOuterItem || !ahead.ContinuesItem());
        }

        if (ahead.Position <= sequence.End)
        {
            return ahead.Position == sequence.End;
        }

        // Both lengths have run out, so only the order of the tags can show that the item goes on.
        Tag next = ahead.TagAt(0);
        return next > item.Owner || !item.IsOnlyPlaceFor(next);
    }

    private bool SequenceEnds(Lookahead ahead)
    {
        Level sequence = Current;
        Level item = sequence.Outer!;
        if (ahead.Position > sequence.End)
        {
            return ahead.Position >= item.End || ahead.TagAt(0) != Tags.Item;
        }

        // An item that follows could belong to this sequence or to the one around it.
        if (ahead.Position == item.End && ahead.TagAt(0) != Tags.SequenceDelimitationItem)
        {
            throw LengthsDoNotAddUp(ahead.Position, item);
        }

        return false;
    }
}
