using System.Collections.Concurrent;
using System.Net;
using System.Net.Http.Headers;
using System.Text;
using System.Text.Json.Nodes;
using Microsoft.AspNetCore.WebUtilities;
using Microsoft.Extensions.Logging;
using MiniPacs.Archive;
using MiniPacs.Dicom;

namespace MiniPacs.Server.Tests.Http;

internal sealed record Part(string ContentType, byte[] Bytes, string Location);

/// <summary>An answer, read to its end.</summary>
internal sealed record Reply(int Status, IReadOnlyDictionary<string, string> Headers, byte[] Bytes)
{
    public string Text => Encoding.UTF8.GetString(Bytes);

    /// <summary>The body of an answer whose status is one that comes with JSON.</summary>
    public JsonNode Json
    {
        get
        {
            Assert.That(Status, Is.AnyOf(200, 202, 409), ToString);
            return JsonNode.Parse(Bytes);
        }
    }

    public string this[string header] => Headers.GetValueOrDefault(header);

    public static async Task<Reply> ReadAsync(HttpResponseMessage response) => new(
        (int)response.StatusCode,
        response.Headers.NonValidated.Concat(response.Content.Headers.NonValidated)
            .ToDictionary(h => h.Key, h => h.Value.ToString(), StringComparer.OrdinalIgnoreCase),
        await response.Content.ReadAsByteArrayAsync());

    /// <summary>The first value of an attribute in each match.</summary>
    public string[] Values(Tag tag) =>
        Status == 204 ? [] : [.. Json.AsArray().Select(match => match[tag.ToHex()]?["Value"]?[0]?.ToString())];

    public async Task<List<Part>> PartsAsync()
    {
        Assert.That(this["Content-Type"], Does.StartWith("multipart/related"), Status >= 400 ? Text : null);
        string boundary = MediaTypeHeaderValue.Parse(this["Content-Type"]).Parameters.Single(p => p.Name == "boundary").Value;
        var reader = new MultipartReader(boundary, new MemoryStream(Bytes));
        List<Part> parts = [];
        while (await reader.ReadNextSectionAsync() is { } section)
        {
            using var bytes = new MemoryStream();
            await section.Body.CopyToAsync(bytes);
            parts.Add(new Part(section.ContentType, bytes.ToArray(), section.Headers.GetValueOrDefault("Content-Location")));
        }

        return parts;
    }

    public void Expect(int status, string text = "") =>
        Assert.That((Status, Text.Contains(text, StringComparison.Ordinal)), Is.EqualTo((status, true)), $"expected '{text}' in {this}");

    public override string ToString() => $"{Status} {Text[..Math.Min(Text.Length, 600)]}";
}

/// <summary>A server in this process that serves HTTP on loopback, and a client of it.</summary>
internal sealed class WebServer : IAsyncDisposable, ILogger
{
    public const string DicomParts = "multipart/related; type=\"application/dicom\"";
    public const string StoreType = DicomParts + "; boundary=edge";

    private readonly ConcurrentQueue<string> log = new();

    public TempFolder Folder { get; } = new();

    public PacsServer Server { get; private set; }

    public HttpClient Client { get; } = new(new SocketsHttpHandler { UseProxy = false }) { Timeout = ChildProcess.Patience };

    public string Log => string.Join('\n', log);

    public static async Task<WebServer> StartAsync(HttpOptions http = null, Func<ServerOptions, ServerOptions> change = null)
    {
        var rig = new WebServer();
        var options = new ServerOptions(new ArchiveOptions(rig.Folder["pacs"])) { Http = http ?? new HttpOptions(0) };
        try
        {
            rig.Server = await PacsServer.StartAsync(change?.Invoke(options) ?? options, rig);
        }
        catch
        {
            rig.Folder.Dispose();
            throw;
        }

        rig.Client.BaseAddress = rig.Server.HttpAddress;
        return rig;
    }

    /// <summary>A 16-bit image of 4 x 2 pixels, whose UID is below its series' and its study's. Its samples count up in hundreds.</summary>
    public static DataSet Image(string uid, int frames = 1) => new DataSet()
        .Set(Tags.SOPClassUID, Uids.SecondaryCaptureImageStorage).Set(Tags.SOPInstanceUID, uid)
        .Set(Tags.SeriesInstanceUID, Parent(uid)).Set(Tags.StudyInstanceUID, Parent(Parent(uid)))
        .Set(Tags.PatientID, "P1").Set(Tags.Modality, "OT").Set(Tags.InstanceNumber, uid[(uid.LastIndexOf('.') + 1)..])
        .Set(Tags.SamplesPerPixel, 1).Set(Tags.PhotometricInterpretation, "MONOCHROME2").Set(Tags.NumberOfFrames, frames)
        .Set(Tags.Rows, 2).Set(Tags.Columns, 4).Set(Tags.BitsAllocated, 16).Set(Tags.BitsStored, 16).Set(Tags.HighBit, 15)
        .Set(Tags.PixelRepresentation, 0)
        .SetBytes(Tags.PixelData, Vr.OW, Samples(0, 8 * frames));

    public static DataSet Report(string uid)
    {
        DataSet size = Item("NUM", "Diameter").SetItems(Tags.MeasuredValueSequence,
            new DataSet().Set(Tags.NumericValue, "12.5").SetItems(Tags.MeasurementUnitsCodeSequence, Code("mm", "UCUM", "millimeter")));
        DataSet findings = Item("CONTAINER", "Findings").SetItems(Tags.ContentSequence,
            Item("TEXT", "Finding").Set(Tags.TextValue, "A <b>mass</b>\r\nin the \u202Eliver").SetItems(Tags.ContentSequence, size),
            Item("CODE", "Laterality").SetItems(Tags.ConceptCodeSequence, Code("7771000", "SCT", "Left")),
            Item("DATE", "Seen").Set(Tags.Date, "20260102"));
        return Without(Image(uid), Tags.PixelData, Tags.Rows, Tags.Columns).Set(Tags.SOPClassUID, Uids.ComprehensiveSRStorage)
            .Set(Tags.PatientName, "Doe^Jane").Set(Tags.ValueType, "CONTAINER").Set(Tags.VerificationFlag, "UNVERIFIED")
            .SetItems(Tags.ConceptNameCodeSequence, Code("1", "99X", "CT Report")).SetItems(Tags.ContentSequence, findings);

        static DataSet Code(string value, string scheme, string meaning) =>
            new DataSet().Set(Tags.CodeValue, value).Set(Tags.CodingSchemeDesignator, scheme).Set(Tags.CodeMeaning, meaning);

        static DataSet Item(string type, string name) =>
            new DataSet().Set(Tags.ValueType, type).SetItems(Tags.ConceptNameCodeSequence, Code("1", "99X", name));
    }

    public static DataSet Without(DataSet dataSet, params Tag[] tags)
    {
        foreach (Tag tag in tags)
        {
            dataSet.Remove(tag);
        }

        return dataSet;
    }

    public static byte[] Samples(int first, int count) =>
        [.. Enumerable.Range(first, count).SelectMany(i => BitConverter.GetBytes((ushort)(i * 100)))];

    public static string PathOf(string uid) => $"/dicomweb/studies/{Parent(Parent(uid))}/series/{Parent(uid)}/instances/{uid}";

    public static byte[] FileOf(DataSet dataSet, TransferSyntax syntax = null) =>
    [
        .. new FileMeta(
            dataSet.GetString(Tags.SOPClassUID), dataSet.GetString(Tags.SOPInstanceUID), syntax ?? TransferSyntax.ExplicitLittle).ToBytes(),
        .. DataSetWriter.ToBytes(dataSet, syntax ?? TransferSyntax.ExplicitLittle),
    ];

    public static byte[] Multipart(params IEnumerable<byte[]> files) =>
        [.. files.SelectMany(file => (byte[])[.. "--edge\r\nContent-Type: application/dicom\r\n\r\n"u8, .. file, .. "\r\n"u8]),
            .. "--edge--\r\n"u8];

    public Task<Reply> GetAsync(string path, string accept = null) =>
        SendAsync(HttpMethod.Get, path, null, accept is null ? [] : [$"Accept: {accept}"]);

    public Task<Reply> PostAsync(byte[] body, string type = StoreType, string path = "/dicomweb/studies") =>
        SendAsync(HttpMethod.Post, path, body, $"Content-Type: {type}");

    public async Task StoreAsync(params IEnumerable<byte[]> files) => (await PostAsync(Multipart(files))).Expect(200);

    public Task StoreAsync(params IEnumerable<DataSet> dataSets) => StoreAsync(dataSets.Select(dataSet => FileOf(dataSet)));

    public async Task<Reply> SendAsync(HttpMethod method, string path, byte[] body, params string[] headers)
    {
        using var request = new HttpRequestMessage(method, path) { Content = body is null ? null : new ByteArrayContent(body) };
        foreach (string[] header in headers.Select(header => header.Split(": ", 2)))
        {
            Assert.That(request.Headers.TryAddWithoutValidation(header[0], header[1])
                || request.Content.Headers.TryAddWithoutValidation(header[0], header[1]));
        }

        using HttpResponseMessage response = await Client.SendAsync(request);
        return await Reply.ReadAsync(response);
    }

    /// <summary>Sends the start of a request over a connection of the test's own.</summary>
    public async Task<Stream> OpenAsync(string head)
    {
        var stream = new System.Net.Sockets.NetworkStream(await Loopback.ConnectAsync(Server.HttpAddress.Port), ownsSocket: true);
        await stream.WriteAsync(Encoding.ASCII.GetBytes(head));
        return stream;
    }

    public Task<Stream> OpenStoreAsync(long length) =>
        OpenAsync($"POST /dicomweb/studies HTTP/1.1\r\nHost: {IPAddress.Loopback}\r\nConnection: close\r\n"
            + $"Content-Type: {StoreType}\r\nContent-Length: {length}\r\n\r\n");

    public static Task<string> StatusLineAsync(Stream connection) =>
        new StreamReader(connection).ReadLineAsync().WaitAsync(ChildProcess.Patience);

    public async Task<List<StoredInstance>> InstancesAsync() => await Server.Archive.Instances.ReadAsync().ToListAsync();

    /// <summary>Changes one byte of a stored file, counted from its end, as a failing disk does: its length and time stay.</summary>
    public async Task DamageAsync(string uid, int fromEnd = 1)
    {
        string path = (await Server.Archive.Instances.GetAsync(uid)).Path;
        DateTime modified = File.GetLastWriteTimeUtc(path);
        await using (FileStream file = File.Open(path, FileMode.Open, FileAccess.ReadWrite, FileShare.ReadWrite))
        {
            file.Position = file.Length - fromEnd;
            int old = file.ReadByte();
            file.Position--;
            file.WriteByte((byte)~old);
        }

        File.SetLastWriteTimeUtc(path, modified);
    }

    /// <summary>The first entry of the journal with this outcome, once there is one.</summary>
    public async Task<AssociationRecord> EntryAsync(string outcome)
    {
        AssociationRecord entry = null;
        await Eventually.TrueAsync(async () =>
        {
            entry = await Server.Archive.Journal.ReadAllAsync(new JournalQuery { Outcome = outcome }).FirstOrDefaultAsync();
            return entry is not null;
        });
        return entry;
    }

    public async ValueTask DisposeAsync()
    {
        Client.Dispose();
        await Server.DisposeAsync();
        Folder.Dispose();
    }

    IDisposable ILogger.BeginScope<TState>(TState state) => null;

    bool ILogger.IsEnabled(LogLevel logLevel) => true;

    void ILogger.Log<TState>(
        LogLevel logLevel, EventId eventId, TState state, Exception exception, Func<TState, Exception, string> formatter) =>
        log.Enqueue($"{logLevel}: {formatter(state, exception)} {exception}");

    private static string Parent(string uid) => uid[..uid.LastIndexOf('.')];
}
