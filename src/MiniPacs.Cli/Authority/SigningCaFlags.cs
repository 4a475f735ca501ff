using System.CommandLine;
using MiniPacs.CommandLine;
using MiniPacs.Pki;

namespace MiniPacs.Cli.Authority;

/// <summary>Names the CA with which a command signs, and the password of its key.</summary>
internal sealed class SigningCaFlags
{
    private readonly Argument<string> folder = CaFlags.Folder();
    private readonly Option<string?> passwordFile = Flag.One(
        "--ca-password-file", "FILE",
        $"Read the password of the CA's key from this file. Otherwise it comes from {PasswordSource.CaVariable}, or a prompt.");

    public void AddTo(Command command) => command.AddAll(folder, passwordFile);

    public CaFolder Open(ParseResult parsed) => CaFlags.Open(parsed.GetRequiredValue(folder), parsed, passwordFile);
}
