using MiniPacs.Dicom;

namespace MiniPacs.Modality;

/// <summary>The SplitMix64 generator. Unlike <see cref="Random"/>, it gives the same numbers for a seed in every version of .NET.</summary>
internal sealed class SeededRandom(ulong seed)
{
    // A float has this many significant bits.
    private const int FloatBits = 24;

    private ulong state = seed;

    /// <summary>An independent generator for one purpose. This one is left as it was, so the order of such calls does not matter.</summary>
    public SeededRandom For(long purpose) => new(Mix(state ^ Mix((ulong)purpose)));

    public SeededRandom For(string purpose)
    {
        SeededRandom derived = For(purpose.Length);
        foreach (char letter in purpose)
        {
            derived = derived.For(letter);
        }

        return derived;
    }

    /// <summary>The next 64 bits. The constants and shifts are those that define SplitMix64.</summary>
    public ulong Next()
    {
        state += 0x9E3779B97F4A7C15;
        ulong bits = state;
        bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9;
        bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EB;
        return bits ^ (bits >> 31);
    }

    public int Below(int limit) => (int)(Next() % (ulong)limit);

    public float Between(float low, float high)
    {
        ulong topBits = Next() >> (64 - FloatBits);
        return low + ((high - low) * topBits / (1 << FloatBits));
    }

    public T Pick<T>(params ReadOnlySpan<T> choices) => choices[Below(choices.Length)];

    /// <summary>A UID made of a version 4 UUID.</summary>
    public string NextUid()
    {
        const ulong VersionMask = 0xF000;
        const ulong Version4 = 0x4000;

        // The second half begins with the two bits of the variant, which are 10.
        const ulong Variant = 1UL << 63;
        ulong high = (Next() & ~VersionMask) | Version4;
        ulong low = (Next() >> 2) | Variant;
        return Uid.From(Guid.ParseExact($"{high:x16}{low:x16}", "N"));
    }

    private static ulong Mix(ulong value) => new SeededRandom(value).Next();
}
