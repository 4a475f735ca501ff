namespace MiniPacs.Modality;

/// <summary>One instance to be made.</summary>
/// <param name="Index">Its place in the series, from 0.</param>
/// <param name="Count">The instances in the series.</param>
/// <param name="Size">Rows and columns.</param>
/// <param name="Anatomy">Gives the same numbers for every instance of the patient.</param>
/// <param name="Noise">Gives other numbers for each instance.</param>
internal sealed record Acquisition(int Index, int Count, int Size, SeededRandom Anatomy, SeededRandom Noise)
{
    /// <summary>The place in a stack of slices, between 1 at the head end and -1.</summary>
    public float Level => 1 - (((2f * Index) + 1) / Count);
}
