using System.Text;

namespace MiniPacs.Dicom;

/// <summary>Text made of code elements, with or without switching among them (PS3.5 6.1.2.5).</summary>
/// <param name="initialG0">The set in G0 at the start of each value, line and name component.</param>
/// <param name="initialG1">The set in G1 there, if any.</param>
/// <param name="declared">The sets that an encoder may switch to.</param>
internal sealed class Iso2022(CodeElement initialG0, CodeElement? initialG1, IReadOnlyList<CodeElement> declared)
{
    public const byte Escape = 0x1B;

    private const int MaxBytesPerCharacter = 4;

    /// <summary>Follows every escape sequence that DICOM knows, declared or not.</summary>
    public string Decode(ReadOnlySpan<byte> bytes, Vr vr)
    {
        var text = new StringBuilder(bytes.Length);

        // Some devices declare a Korean or Chinese set and use it without designating it.
        CodeElement? assumedG1 = initialG1 ?? declared.FirstOrDefault(set => !set.IsG0);
        var active = new ActiveSets(initialG0, assumedG1);
        while (!bytes.IsEmpty)
        {
            byte first = bytes[0];
            CodeElement? set = active.SetOf(first);
            int used = 1;
            if (first == Escape && CodeElement.FromEscape(bytes[1..]) is { } designated)
            {
                active = active.With(designated);
                used += designated.Escape.Length;
            }
            else if (set is null)
            {
                // With no set in G1, the byte is read as Latin-1.
                text.Append((char)first);
            }
            else if (bytes.Length < set.Width)
            {
                text.Append(CodeElement.ReplacementCharacter);
            }
            else
            {
                used = set.Width;
                char character = set.Decode(bytes[..used]);
                text.Append(character);
                if (IsDelimiter(character, vr))
                {
                    active = new ActiveSets(initialG0, assumedG1 ?? active.G1);
                }
            }

            bytes = bytes[used..];
        }

        return text.ToString();
    }

    /// <summary>Null if a character is in none of the declared sets.</summary>
    public byte[]? Encode(string text, Vr vr)
    {
        var output = new List<byte>(text.Length);
        Span<byte> code = stackalloc byte[MaxBytesPerCharacter];
        var active = new ActiveSets(initialG0, initialG1);
        foreach (char character in text)
        {
            if (IsDelimiter(character, vr))
            {
                ReturnToInitialSets();
            }

            if (EncodeCharacter(character, active, code) is not { } set)
            {
                return null;
            }

            Designate(set);
            output.AddRange(code[..set.Width]);
        }

        ReturnToInitialSets();
        return [.. output];

        void ReturnToInitialSets()
        {
            Designate(initialG0);
            if (initialG1 is not null)
            {
                Designate(initialG1);
            }

            active = new ActiveSets(initialG0, initialG1);
        }

        void Designate(CodeElement set)
        {
            if (set != active.G0 && set != active.G1)
            {
                output.Add(Escape);
                output.AddRange(Encoding.ASCII.GetBytes(set.Escape));
                active = active.With(set);
            }
        }
    }

    private static bool IsDelimiter(char character, Vr vr) => character switch
    {
        '\r' or '\n' or '\f' or '\t' => true,
        '\\' => !vr.IsSingleText(),
        '^' or '=' => vr == Vr.PN,
        _ => false,
    };

    /// <summary>Writes the character's bytes and returns their set. The initial G0 is preferred, and then an active set.</summary>
    private CodeElement? EncodeCharacter(char character, ActiveSets active, Span<byte> code)
    {
        foreach (CodeElement? set in (ReadOnlySpan<CodeElement?>)[initialG0, active.G0, active.G1])
        {
            if (set is not null && set.TryEncode(character, code))
            {
                return set;
            }
        }

        foreach (CodeElement set in declared)
        {
            if (set.TryEncode(character, code))
            {
                return set;
            }
        }

        return null;
    }

    /// <summary>The sets that are designated at one place in a text.</summary>
    private readonly record struct ActiveSets(CodeElement G0, CodeElement? G1)
    {
        public ActiveSets With(CodeElement set) => set.IsG0 ? this with { G0 = set } : this with { G1 = set };

        /// <summary>The set of the character that begins with this byte. The space and control characters are always ASCII.</summary>
        public CodeElement? SetOf(byte first) => first switch
        {
            >= CodeElement.G1Bit => G1,
            > (byte)' ' => G0,
            _ => CodeElement.Ascii,
        };
    }
}
