using System.Drawing;
using System.Text;
using Microsoft.AspNetCore.Http;
using MiniPacs.Archive;
using MiniPacs.Dicom;
using MiniPacs.Imaging;

namespace MiniPacs.Server;

/// <summary>WADO-URI (PS3.18 9): one instance, as a DICOM file or in a form to look at.</summary>
internal static class UriRetrieval
{
    private const string Html = "text/html";
    private const string PlainText = "text/plain";
    private const string Example = "/wado?requestType=WADO&studyUID=UID&seriesUID=UID&objectUID=UID";

    private static readonly Offer Part10 = new(MediaType.Dicom);
    private static readonly string[] NotApplied = ["annotation", "presentationUID", "presentationSeriesUID"];

    public static async Task AnswerAsync(HttpContext http, ServerContext context, StoredData stored)
    {
        IQueryCollection query = http.Request.Query;
        CheckRequestType(query);

        // The standard asks for all three UIDs, but viewers can be set to send the object's alone, which is enough.
        var exchange = new Exchange(http, context, stored)
        {
            Study = UidOf(query, "studyUID"),
            Series = UidOf(query, "seriesUID"),
            Instance = UidOf(query, "objectUID") ?? throw HttpProblem.BadParameter("objectUID", $"is missing. Ask for {Example}."),
            Accept = query.Given("contentType") is { } types
                ? new Acceptance(types, "The parameter 'contentType'")
                : Acceptance.Of(http.Request),
        };
        exchange.Supports(
            ["requestType", "studyUID", "seriesUID", "objectUID", "contentType", "charset", "anonymize", "transferSyntax",
                .. UriRenderQuery.Names, .. NotApplied]);
        foreach (string name in NotApplied.Where(name => query.Given(name) is not null))
        {
            exchange.Warn($"The parameter {name} is not supported, and was not applied.");
        }

        var picture = UriRenderQuery.Read(query);
        string[] syntaxes = SyntaxesOf(query);
        if (await exchange.TryAnswerNotModifiedAsync())
        {
            return;
        }

        StoredInstance instance = (await exchange.ResolveAsync())[0];
        Offer offer = await ChooseAsync(exchange, instance);
        WarnOfParametersOfOtherForms(exchange, offer);
        switch (offer.Type)
        {
            case MediaType.Dicom:
                await InstanceRetrieval.AnswerAloneAsync(exchange, instance, syntaxes);
                break;
            case Rendering.Jpeg or Rendering.Png:
                await SendPictureAsync(exchange, instance, offer, picture);
                break;
            default:
                await SendDocumentAsync(exchange, instance, offer);
                break;
        }
    }

    private static void CheckRequestType(IQueryCollection query)
    {
        if (!"WADO".Equals(query.Text("requestType"), StringComparison.OrdinalIgnoreCase))
        {
            throw HttpProblem.BadParameter("requestType", $"must be WADO. Ask for {Example}.");
        }

        // To pass over this one would hand out a patient's name to a client that believes it gone.
        if (query.Given("anonymize") is { } anonymize && !anonymize.Equals("no", StringComparison.OrdinalIgnoreCase))
        {
            throw HttpProblem.BadParameter("anonymize", "is not supported: this server never removes a patient's identity. Leave it out.");
        }
    }

    private static string? UidOf(IQueryCollection query, string name) => query.Given(name) is { } uid ? Exchange.WholeUid(name, uid) : null;

    private static string[] SyntaxesOf(IQueryCollection query)
    {
        string[] syntaxes = query.Given("transferSyntax")?.Split(',', StringSplitOptions.TrimEntries) ?? [];
        if (Array.Find(syntaxes, uid => uid != "*" && !Uid.IsValid(uid)) is { } wrong)
        {
            throw HttpProblem.BadParameter("transferSyntax", $"takes a UID, or * for the stored one, not {HttpProblem.Quote(wrong)}.");
        }

        return syntaxes;
    }

    private static void WarnOfParametersOfOtherForms(Exchange exchange, Offer offer)
    {
        // Viewers send imageQuality with a lossy transferSyntax, where the answer's own syntax says what became of it.
        IEnumerable<string> unused = offer.Type switch
        {
            MediaType.Dicom => UriRenderQuery.Names.Except(["imageQuality"]),
            Rendering.Jpeg or Rendering.Png => ["transferSyntax"],
            _ => ["transferSyntax", .. UriRenderQuery.Names],
        };
        foreach (string name in unused.Where(name => exchange.Query.Given(name) is not null))
        {
            exchange.Warn($"The parameter {name} does not apply to {offer.Type}. Choose another form with contentType.");
        }
    }

    /// <summary>A client that takes anything gets a JPEG of an image (PS3.18 9.3), the text of a report, and else the file.</summary>
    private static async Task<Offer> ChooseAsync(Exchange exchange, StoredInstance instance)
    {
        if (exchange.Accept.TakesOnly(MediaType.Dicom))
        {
            return Part10;
        }

        using ContentCache.Lease lease = await exchange.OpenContentAsync(instance);
        DataSet dataSet = lease.Content.DataSet;
        if (DicomImage.HasPixels(dataSet))
        {
            return exchange.Accept.Choose([.. Rendering.OnePicture, Part10]);
        }

        if (StructuredReport.IsReport(dataSet))
        {
            return exchange.Accept.Choose(new(Html), new(PlainText), Part10);
        }

        return EncapsulatedDocument.Of(dataSet) is { } document
            ? exchange.Accept.Choose(Part10, new(document.MediaType))
            : exchange.Accept.Choose(Part10);
    }

    private static async Task SendPictureAsync(Exchange exchange, StoredInstance instance, Offer offer, UriRenderQuery asked)
    {
        using ContentCache.Lease lease = await exchange.OpenContentAsync(instance);
        DicomImage image = lease.Content.Image;
        RenderQuery query = asked.For(new Size(image.Layout.Columns, image.Layout.Rows));
        byte[] picture = await Decoding.RunAsync(() => query.Draw(image, query.Frame ?? 1, offer.Type), exchange.Aborted);
        await exchange.Body.SendAllAsync(offer.Type, picture);
    }

    private static async Task SendDocumentAsync(Exchange exchange, StoredInstance instance, Offer offer)
    {
        using DicomContent content = (await exchange.OpenFileAsync(instance)).OpenContent();
        if (offer.Type is Html or PlainText)
        {
            string text = offer.Type == Html ? ReportText.Html(content.DataSet) : ReportText.Plain(content.DataSet);
            await exchange.Body.SendAllAsync($"{offer.Type}; charset=utf-8", Encoding.UTF8.GetBytes(text));
        }
        else
        {
            await EncapsulatedDocument.Of(content.DataSet)!.SendAsync(exchange.Http, exchange.Body, instance.SopInstanceUid);
        }
    }
}
