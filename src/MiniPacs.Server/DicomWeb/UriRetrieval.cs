using System.Drawing;
using System.Text;
using Microsoft.AspNetCore.Http;
using MiniPacs.Archive;
using MiniPacs.Dicom;
using MiniPacs.Imaging;
using MiniPacs.Pacs;

namespace MiniPacs.Server;

/// <summary>WADO-URI (PS3.18 9): one instance, as a DICOM file or in a form to look at.</summary>
internal static class UriRetrieval
{
    private const string Example = "/wado?requestType=WADO&studyUID=UID&seriesUID=UID&objectUID=UID";

    private static readonly Representation Part10 = new(MediaType.Dicom);
    private static readonly string[] NotApplied = ["annotation", "presentationUID", "presentationSeriesUID"];

    public static async Task AnswerAsync(HttpContext http, ServerContext context, StoredData stored)
    {
        IQueryCollection query = http.Request.Query;
        CheckRequestType(query);

        // The standard asks for all three UIDs, but viewers can be set to send the object's alone, which is enough.
        string? study = UidOf(query, "studyUID");
        string? series = UidOf(query, "seriesUID");
        string objectUid = UidOf(query, "objectUID") ?? throw HttpProblem.BadParameter("objectUID", $"is missing. Ask for {Example}.");
        AcceptedMediaTypes accept = query.NonEmptyValue("contentType") is { } types
            ? new AcceptedMediaTypes(types, "The parameter 'contentType'")
            : AcceptedMediaTypes.Of(http.Request);
        var request = new DicomWebRequest(http, context, stored) { Study = study, Series = series, Instance = objectUid, Accept = accept };
        request.WarnOfParametersOtherThan(
            ["requestType", "studyUID", "seriesUID", "objectUID", "contentType", "charset", "anonymize", "transferSyntax",
                .. UriRenderQuery.Names, .. NotApplied]);
        foreach (string name in NotApplied.Where(name => query.NonEmptyValue(name) is not null))
        {
            request.Warn($"The parameter {name} is not supported, and was not applied.");
        }

        var picture = UriRenderQuery.Read(query);
        string[] syntaxes = SyntaxesOf(query);
        if (await request.TryAnswerNotModifiedAsync())
        {
            return;
        }

        StoredInstance instance = await request.ResolveInstanceAsync();
        Representation representation = await ChooseAsync(request, instance);
        WarnOfParametersOfOtherForms(request, representation);
        switch (representation.Type)
        {
            case MediaType.Dicom:
                await InstanceRetrieval.AnswerWithFileAsync(request, instance, syntaxes);
                break;
            case MediaType.Jpeg or MediaType.Png:
                await SendPictureAsync(request, instance, representation.Type, picture);
                break;
            case MediaType.Html or MediaType.PlainText:
                await SendReportAsync(request, instance, representation.Type);
                break;
            default:
                await SendDocumentAsync(request, instance);
                break;
        }
    }

    private static void CheckRequestType(IQueryCollection query)
    {
        if (!"WADO".Equals(query.Value("requestType"), StringComparison.OrdinalIgnoreCase))
        {
            throw HttpProblem.BadParameter("requestType", $"must be WADO. Ask for {Example}.");
        }

        // To pass over this one would hand out a patient's name to a client that believes it gone.
        if (query.NonEmptyValue("anonymize") is { } anonymize && !anonymize.Equals("no", StringComparison.OrdinalIgnoreCase))
        {
            throw HttpProblem.BadParameter("anonymize", "is not supported: this server never removes a patient's identity. Leave it out.");
        }
    }

    private static string? UidOf(IQueryCollection query, string name) =>
        query.NonEmptyValue(name) is { } uid ? DicomWebRequest.RequireWholeUid(name, uid) : null;

    private static string[] SyntaxesOf(IQueryCollection query)
    {
        string[] syntaxes = query.NonEmptyValue("transferSyntax")?.Split(',', StringSplitOptions.TrimEntries) ?? [];
        if (Array.Find(syntaxes, uid => uid != "*" && !Uid.IsValid(uid)) is { } wrong)
        {
            throw HttpProblem.BadParameter("transferSyntax", $"takes a UID, or * for the stored one, not {Sanitizer.Quote(wrong)}.");
        }

        return syntaxes;
    }

    private static void WarnOfParametersOfOtherForms(DicomWebRequest request, Representation representation)
    {
        // Viewers send imageQuality with a lossy transferSyntax, where the answer's own syntax says what became of it.
        IEnumerable<string> unused = representation.Type switch
        {
            MediaType.Dicom => UriRenderQuery.Names.Except(["imageQuality"]),
            MediaType.Jpeg or MediaType.Png => ["transferSyntax"],
            _ => ["transferSyntax", .. UriRenderQuery.Names],
        };
        foreach (string name in unused.Where(name => request.Query.NonEmptyValue(name) is not null))
        {
            request.Warn($"The parameter {name} does not apply to {representation.Type}. Choose another form with contentType.");
        }
    }

    /// <summary>A client that takes anything gets a JPEG of an image (PS3.18 9.3), the text of a report, and else the file.</summary>
    private static async Task<Representation> ChooseAsync(DicomWebRequest request, StoredInstance instance)
    {
        if (request.Accept.TakesOnly(MediaType.Dicom))
        {
            return Part10;
        }

        using ContentCache.Lease lease = await request.OpenContentAsync(instance);
        DataSet dataSet = lease.Content.DataSet;
        if (DicomImage.HasPixels(dataSet))
        {
            return request.Accept.Choose([.. RenderedRetrieval.OnePicture, Part10]);
        }

        if (StructuredReport.IsReport(dataSet))
        {
            return request.Accept.Choose(new(MediaType.Html), new(MediaType.PlainText), Part10);
        }

        if (EncapsulatedDocument.Of(dataSet) is { } document)
        {
            return request.Accept.Choose(Part10, new(document.Type));
        }

        return request.Accept.Choose(Part10);
    }

    private static async Task SendPictureAsync(DicomWebRequest request, StoredInstance instance, string mediaType, UriRenderQuery asked)
    {
        using ContentCache.Lease lease = await request.OpenContentAsync(instance);
        DicomImage image = lease.Content.Image;
        RenderQuery query = asked.For(new Size(image.Layout.Columns, image.Layout.Rows));
        byte[] picture = await DecoderPool.RunAsync(() => query.Draw(image, query.Frame ?? 1, mediaType), request.Aborted);
        await request.Body.SendAllAsync(mediaType, picture);
    }

    private static async Task SendReportAsync(DicomWebRequest request, StoredInstance instance, string mediaType)
    {
        DicomFile file = await request.OpenFileAsync(instance);
        using DicomContent content = file.OpenContent();
        string text = mediaType == MediaType.Html
            ? StructuredReportFormatter.ToHtml(content.DataSet)
            : StructuredReportFormatter.ToPlainText(content.DataSet);
        await request.Body.SendAllAsync($"{mediaType}; charset=utf-8", Encoding.UTF8.GetBytes(text));
    }

    private static async Task SendDocumentAsync(DicomWebRequest request, StoredInstance instance)
    {
        DicomFile file = await request.OpenFileAsync(instance);
        using DicomContent content = file.OpenContent();
        EncapsulatedDocument document = EncapsulatedDocument.Of(content.DataSet)!;
        await document.SendAsync(request.Http, request.Body, instance.SopInstanceUid);
    }
}
