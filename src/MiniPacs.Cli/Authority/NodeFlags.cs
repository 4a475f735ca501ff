using System.CommandLine;
using MiniPacs.CommandLine;
using MiniPacs.Pki;

namespace MiniPacs.Cli.Authority;

/// <summary>A new key's owner and files. The public file is its certificate or its signing request.</summary>
internal sealed record NewNode(CertificateSpec Spec, string PublicFile, string KeyFile, bool Overwrite);

/// <summary>The flags that say whom a new key is for, and where it goes.</summary>
internal sealed class NodeFlags
{
    private readonly Argument<string> name =
        Flag.Argument("NAME", "The device's name. It goes into the certificate, and names the two files.");
    private readonly Option<string[]> hostNames =
        CaFlags.HostNames("A host name or IP address by which peers connect to it. Repeat for several.");
    private readonly Option<string?> subject = Flag.One("--subject", "NAME", "The certificate's full name, such as 'CN=pacs, O=Clinic'.");
    private readonly Option<string?> output = Flag.One("--out", "DIR", "The folder for the files. Default: the current one.");
    private readonly Option<bool> force = CaFlags.Force();

    public NewKeyFlags Key { get; } = new(defaultRsaBits: 2048, PasswordSource.KeyVariable);

    public void AddTo(Command command)
    {
        command.AddAll(name, hostNames, subject, output, force);
        Key.AddTo(command);
    }

    /// <summary>Reads the flags, and checks that the two files can be written.</summary>
    public NewNode Read(ParseResult parsed, string publicExtension)
    {
        string nodeName = parsed.GetRequiredValue(name);
        if (!NodeName.IsUsable(nodeName))
        {
            throw new CommandException(
                $"'{nodeName}' cannot be a NAME, which also names the files. Give a folder with --out, and a subject with --subject.");
        }

        CertificateSpec spec = Key.ReadSpec(parsed, parsed.GetValue(subject) ?? nodeName) with
        {
            Names = parsed.IsGiven(hostNames) ? parsed.All(hostNames) : NodeName.ImpliedHostNames(nodeName),
        };
        string stem = Path.Combine(parsed.GetValue(output) ?? "", nodeName);
        var node = new NewNode(spec, stem + publicExtension, stem + ".key", parsed.GetValue(force));
        TargetFiles.Check(node.Overwrite, node.PublicFile, node.KeyFile);
        return node;
    }
}
