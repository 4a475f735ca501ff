using MiniPacs.Dicom;

namespace MiniPacs.Dcmtk;

/// <summary>The flags that say how a data set is encoded. Without any, it keeps its bytes wherever it keeps its syntax.</summary>
internal sealed class Recoding
{
    /// <summary>The flags that dcmtk refuses together with <c>+B</c>.</summary>
    public static readonly string[] NotBitPreserving =
    [
        "--group-length-recalc", "--group-length-create", "--group-length-remove", "--length-explicit", "--length-undefined",
        "--disable-new-vr",
    ];

    private const int HighestDeflateLevel = 9;

    private readonly bool disablesNewVrs;
    private readonly bool convertsUnknown;
    private readonly bool createsGroupLengths;
    private readonly bool removesGroupLengths;
    private readonly bool changesEverySyntax;
    private readonly bool changesDeflated;
    private readonly WriteOptions options;

    public Recoding(DcmtkArguments given)
    {
        disablesNewVrs = given.HasIfKnown("--disable-new-vr");
        convertsUnknown = given.HasIfKnown("--convert-un");
        createsGroupLengths = given.HasIfKnown("--group-length-create");
        removesGroupLengths = given.HasIfKnown("--group-length-remove");

        // Every one of these flags is asked for, so that none is reported as unused.
        string[] encodingFlags = Array.FindAll([.. NotBitPreserving, "--padding-off"], given.HasIfKnown);
        changesEverySyntax = encodingFlags.Length > 0 || convertsUnknown;

        int? deflateLevel = given.Number("--compression-level", 0, HighestDeflateLevel);
        changesDeflated = deflateLevel is not null;
        options = new WriteOptions
        {
            ExplicitLengths = !given.HasIfKnown("--length-undefined"),
            DeflateLevel = deflateLevel ?? WriteOptions.Default.DeflateLevel,
            KeepsText = true,
        };
    }

    /// <summary>Whether a data set has to be written anew even if it keeps this syntax. One in an unknown syntax never is.</summary>
    public bool Changes(TransferSyntax syntax) => (changesEverySyntax && syntax.IsKnown) || (changesDeflated && syntax.IsDeflated);

    public Task WriteAsync(Stream destination, DataSet dataSet, TransferSyntax syntax, CancellationToken cancellationToken = default) =>
        DataSetWriter.WriteAsync(destination, Recode(dataSet), syntax, options, cancellationToken);

    /// <summary>The VRs that were added to the standard after 1993.</summary>
    private static bool IsNewVr(Vr vr) => vr is Vr.UN or Vr.UT or Vr.UC or Vr.UR or Vr.OF or Vr.OD or Vr.OL or Vr.OV or Vr.SV or Vr.UV;

    private DataSet Recode(DataSet dataSet)
    {
        var result = new DataSet();
        foreach (Element element in dataSet)
        {
            bool isGroupLength = element.Tag.Element == 0;
            if (element.Tag == Tags.DataSetTrailingPadding || (removesGroupLengths && isGroupLength))
            {
                continue;
            }

            if (createsGroupLengths)
            {
                // The writer fills in the length.
                result.SetBytes(new Tag(element.Tag.Group, 0), Vr.UL, default);
            }

            result.Set(RecodeElement(element));
        }

        return result;
    }

    private Element RecodeElement(Element element)
    {
        Vr vr = element.WasUnknown && !convertsUnknown ? Vr.UN : element.Vr;
        if (disablesNewVrs && IsNewVr(vr))
        {
            vr = Vr.OB;
        }

        if (vr == Vr.SQ)
        {
            return new Element(element.Tag, element.Items.Select(Recode));
        }

        return vr == element.Vr ? element : new Element(element.Tag, vr, element.Value);
    }
}
