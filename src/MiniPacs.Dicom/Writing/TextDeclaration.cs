namespace MiniPacs.Dicom;

/// <summary>Gives a data set a legal Specific Character Set that holds all of its text, changing as few bytes as it can.</summary>
internal static class TextDeclaration
{
    /// <summary>The data set itself if its declarations are right, and otherwise a copy with other ones.</summary>
    public static DataSet MakeLegal(DataSet dataSet)
    {
        if (IsLegal(dataSet, CharacterSet.Default))
        {
            return dataSet;
        }

        DataSet copy = dataSet.Clone();
        Declare(copy, CharacterSet.Default);
        if (!IsLegal(copy, CharacterSet.Default))
        {
            copy.Set(Tags.SpecificCharacterSet, CharacterSet.Utf8.Name);
            DeclareUtf8(copy);
        }

        return copy;
    }

    /// <summary>The set that an item declares or inherits. A declaration that names no legal set counts as an empty one.</summary>
    public static CharacterSet SetOf(DataSet item, CharacterSet inherited)
    {
        if (item.GetString(Tags.SpecificCharacterSet) is not { } terms)
        {
            return inherited;
        }

        return CharacterSet.TryParse(terms, out CharacterSet? set) && set.IsDefined ? set : CharacterSet.Default;
    }

    /// <summary>The value as it is written under a character set; null if that set cannot hold it.</summary>
    public static BulkData? ValueIn(CharacterSet set, Element element)
    {
        bool isInSet = set.Name.Length > 0 && element.CharacterSet?.Name == set.Name;
        if (isInSet || SetNeededBy(element) is not { } own || own.Name == set.Name)
        {
            return element.Value;
        }

        return set.TryEncode(element.GetString(), element.Vr, out byte[]? encoded) ? BulkData.FromMemory(encoded) : null;
    }

    /// <summary>The set that an element's bytes are in; null if they are the same in every set.</summary>
    private static CharacterSet? SetNeededBy(Element element)
    {
        if (!element.Vr.UsesCharacterSet() || element.CharacterSet is not { } own)
        {
            return null;
        }

        // A long text that was left in its file is looked through in blocks, so that it need not be loaded.
        if (element.Value is StoredValue && element.Value.Blocks(0, element.Length).All(block => CharacterSet.IsPlainAscii(block.Span)))
        {
            return null;
        }

        ReadOnlySpan<byte> bytes = element.Bytes.Span;
        return CharacterSet.IsPlainAscii(bytes) ? null : own.For(bytes);
    }

    private static bool IsLegal(DataSet item, CharacterSet inherited)
    {
        CharacterSet set = SetOf(item, inherited);
        if (item.GetString(Tags.SpecificCharacterSet) is { } terms && !set.IsSpelt(terms))
        {
            return false;
        }

        return item.All(IsHeldBySet);

        bool IsHeldBySet(Element element)
        {
            if (element.Vr == Vr.SQ)
            {
                return element.Items.All(nested => IsLegal(nested, set));
            }

            return ValueIn(set, element) is not null;
        }
    }

    /// <summary>Corrects the spelling of each declaration, and declares the set in which undeclared text was read.</summary>
    private static void Declare(DataSet item, CharacterSet inherited)
    {
        CharacterSet set = SetOf(item, inherited);
        bool declares = item.Contains(Tags.SpecificCharacterSet);
        if (set == CharacterSet.Default && AssumedSetIn(item) is { IsDefined: true } assumed)
        {
            set = assumed;
            declares = true;
        }

        if (declares)
        {
            item.Set(Tags.SpecificCharacterSet, set.Name);
        }

        foreach (DataSet nested in item.SelectMany(element => element.Items))
        {
            Declare(nested, set);
        }
    }

    private static CharacterSet? AssumedSetIn(DataSet item)
    {
        foreach (Element element in item)
        {
            CharacterSet? found = element.CharacterSet is { IsAssumed: true } ? SetNeededBy(element) : null;
            found ??= element.Items.Select(AssumedSetIn).FirstOrDefault(nested => nested is not null);
            if (found is not null)
            {
                return found;
            }
        }

        return null;
    }

    private static void DeclareUtf8(DataSet item)
    {
        if (item.Contains(Tags.SpecificCharacterSet))
        {
            item.Set(Tags.SpecificCharacterSet, CharacterSet.Utf8.Name);
        }

        foreach (DataSet nested in item.SelectMany(element => element.Items))
        {
            DeclareUtf8(nested);
        }
    }
}
