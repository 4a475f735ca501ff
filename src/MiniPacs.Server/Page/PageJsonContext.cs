using System.Text.Json;
using System.Text.Json.Serialization;

namespace MiniPacs.Server;

// The depth is raised because each level of a sequence takes three levels of JSON, and sequences may nest 64 deep.
[JsonSourceGenerationOptions(JsonSerializerDefaults.Web, UseStringEnumConverter = true, MaxDepth = 256)]
[JsonSerializable(typeof(PageServer.Summary))]
[JsonSerializable(typeof(PageServer.CertificateList))]
[JsonSerializable(typeof(PageConnections.Listing))]
[JsonSerializable(typeof(PageConnections.Detail))]
[JsonSerializable(typeof(PageDevices.Board))]
[JsonSerializable(typeof(PageOutbox.Queues))]
[JsonSerializable(typeof(PageOutbox.Retried))]
[JsonSerializable(typeof(PageStudies.StudyList))]
[JsonSerializable(typeof(PageStudies.StudyDetail))]
[JsonSerializable(typeof(List<PageStudies.Instance>))]
[JsonSerializable(typeof(AttributeTree))]
[JsonSerializable(typeof(PageInstances.Content))]
[JsonSerializable(typeof(PageFrame.FrameHeader))]
internal sealed partial class PageJsonContext : JsonSerializerContext;
