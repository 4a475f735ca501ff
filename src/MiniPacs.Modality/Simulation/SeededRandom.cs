using MiniPacs.Dicom;

namespace MiniPacs.Modality;

/// <summary>SplitMix64. Unlike <see cref="Random"/>, it gives the same numbers for a seed in every version of .NET.</summary>
internal sealed class Dice(ulong state)
{
    /// <summary>Independent dice for one purpose. These are left as they were.</summary>
    public Dice For(long purpose) => new(new Dice(state ^ new Dice((ulong)purpose).Next()).Next());

    public Dice For(string purpose) => purpose.Aggregate(For(purpose.Length), (dice, letter) => dice.For(letter));

    public ulong Next()
    {
        ulong z = state += 0x9E3779B97F4A7C15;
        z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9;
        z = (z ^ (z >> 27)) * 0x94D049BB133111EB;
        return z ^ (z >> 31);
    }

    public int Below(int limit) => (int)(Next() % (ulong)limit);

    public float Between(float low, float high) => low + ((high - low) * (Next() >> 40) / (1 << 24));

    public T Pick<T>(params ReadOnlySpan<T> choices) => choices[Below(choices.Length)];

    /// <summary>A UID made of a version 4 UUID.</summary>
    public string NextUid()
    {
        ulong high = (Next() & ~0xF000UL) | 0x4000;
        ulong low = (Next() >> 2) | (1UL << 63);
        return Uid.From(Guid.ParseExact($"{high:x16}{low:x16}", "N"));
    }
}
