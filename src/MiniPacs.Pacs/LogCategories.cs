namespace MiniPacs.Pacs;

/// <summary>The categories of the log. Its JSON format prints them and users filter by them, so they never change.</summary>
public static class LogCategories
{
    public const string Archive = "MiniPacs.Archive";
    public const string Dimse = "MiniPacs.Dimse";
    public const string Events = "MiniPacs.Events";
    public const string Http = "MiniPacs.Http";
    public const string Network = "MiniPacs.Network";
    public const string Outbox = "MiniPacs.Outbox";
    public const string Serve = "MiniPacs.Serve";
    public const string Tls = "MiniPacs.Tls";
    public const string Workflow = "MiniPacs.Workflow";
}
