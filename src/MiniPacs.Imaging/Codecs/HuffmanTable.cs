namespace MiniPacs.Imaging;

/// <summary>A Huffman table (T.81 Annex C).</summary>
internal sealed class HuffmanTable
{
    public const int MaxCodeLength = 16;

    /// <summary>A table's key has its class in the high four bits and its number in the low four. The class of DC tables is 0.</summary>
    public const int AcClass = 0x10;

    // In a segment, a table begins with its key and the number of codes of each length. Its symbols follow.
    private const int SymbolsOffset = 1 + MaxCodeLength;

    private readonly byte[] symbols;

    // For each code length: the first 16-bit pattern beyond its codes, and the step from a code to its symbol's index.
    private readonly int[] limits = new int[MaxCodeLength + 1];
    private readonly int[] offsets = new int[MaxCodeLength + 1];

    /// <param name="counts">How many codes there are of each length from 1 to 16.</param>
    /// <param name="symbols">The symbols, in the order of their codes.</param>
    private HuffmanTable(ReadOnlySpan<byte> counts, ReadOnlySpan<byte> symbols)
    {
        this.symbols = symbols.ToArray();
        int code = 0;
        int index = 0;
        for (int length = 1; length <= MaxCodeLength; length++)
        {
            offsets[length] = index - code;
            index += counts[length - 1];
            code += counts[length - 1];
            if (code > 1 << length)
            {
                throw Codestream.Damaged("JPEG", "a Huffman table has too many codes");
            }

            limits[length] = code << (MaxCodeLength - length);
            code <<= 1;
        }
    }

    /// <summary>Reads the tables of a DHT segment, each under its key.</summary>
    public static void ReadAll(ReadOnlySpan<byte> body, Dictionary<int, HuffmanTable> tables)
    {
        while (!body.IsEmpty)
        {
            int end = SymbolsOffset;
            for (int length = 1; length <= MaxCodeLength && length < body.Length; length++)
            {
                end += body[length];
            }

            if (end > body.Length)
            {
                throw Codestream.Damaged("JPEG", "a Huffman table is cut short");
            }

            tables[body[0]] = new HuffmanTable(body[1..SymbolsOffset], body[SymbolsOffset..end]);
            body = body[end..];
        }
    }

    public static HuffmanTable Pick(Dictionary<int, HuffmanTable> tables, int key) =>
        tables.GetValueOrDefault(key) ?? throw Codestream.Damaged("JPEG", "a Huffman table is missing");

    /// <summary>The symbol whose code begins these 16 bits.</summary>
    public int Find(int pattern, out int length)
    {
        for (length = 1; length <= MaxCodeLength; length++)
        {
            if (pattern < limits[length])
            {
                return symbols[(pattern >> (MaxCodeLength - length)) + offsets[length]];
            }
        }

        throw Codestream.Damaged("JPEG", "it holds a code that its Huffman table does not define");
    }
}
