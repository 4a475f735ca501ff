using MiniPacs.Dicom;

namespace MiniPacs.Modality;

/// <summary>The kinds of device that can be simulated, by their Modality codes.</summary>
public enum SimulatedModality
{
    /// <summary>Slices through a chest and abdomen.</summary>
    CT,

    /// <summary>T1-weighted slices through a head.</summary>
    MR,

    /// <summary>Multi-frame loops of a beating heart.</summary>
    US,

    /// <summary>Chest radiographs.</summary>
    DX,

    /// <summary>Colour test cards, as secondary captures.</summary>
    SC,

    /// <summary>Structured reports with a measurement.</summary>
    SR,
}

/// <summary>What to simulate. Equal options with a seed give equal bytes.</summary>
public sealed record SimulationOptions(SimulatedModality Modality)
{
    public const int MinSize = 16;
    public const int MaxSize = 8192;
    public const int MaxCount = 10_000_000;

    /// <summary>Instances in all.</summary>
    public int Count { get; init; } = 1;

    /// <summary>The studies that they are spread over, each of another patient.</summary>
    public int Studies { get; init; } = 1;

    /// <summary>Without one, each run makes new patients and UIDs, dated today.</summary>
    public int? Seed { get; init; }

    /// <summary>Rows and columns. By default 256 for MR, 1024 for DX, and 512 for the others.</summary>
    public int? Size { get; init; }

    /// <summary>Attributes that replace the invented ones in every instance, such as those from a worklist.</summary>
    internal DataSet? Overrides { get; init; }

    public IEnumerable<string> Problems()
    {
        if (!Enum.IsDefined(Modality))
        {
            yield return "The modality must be CT, MR, US, DX, SC or SR.";
        }

        if (Count is < 1 or > MaxCount)
        {
            yield return $"The count must be from 1 to {MaxCount}, not {Count}.";
        }
        else if (Studies < 1 || Studies > Count)
        {
            yield return $"The number of studies must be from 1 to the count of instances, {Count}, not {Studies}.";
        }

        if (Size is < MinSize or > MaxSize)
        {
            yield return $"The size must be from {MinSize} to {MaxSize} pixels, not {Size}.";
        }
        else if (Size is not null && Modality == SimulatedModality.SR)
        {
            yield return "A structured report has no pixels, so it takes no size.";
        }
    }
}
