using System.CommandLine;
using MiniPacs.CommandLine;
using MiniPacs.Pki;

namespace MiniPacs.Cli.Authority;

/// <summary>The flags of a command that makes a key.</summary>
/// <param name="defaultRsaBits">The size of an RSA key when <c>--bits</c> is absent.</param>
/// <param name="passwordVariable">The environment variable that may hold the key's password.</param>
internal sealed class NewKeyFlags(int defaultRsaBits, string passwordVariable)
{
    private readonly Option<string?> type = Flag.One("--key-type", "rsa|ecdsa", "The kind of key. Default: rsa, which every device takes.");
    private readonly Option<int?> bits =
        Flag.WholeNumber("--bits", $"The key's size. RSA: 2048 to 8192, default {defaultRsaBits}. ECDSA: 256 (default), 384 or 521.");
    private readonly Option<string?> passwordFile =
        Flag.One("--key-password-file", "FILE", "Encrypt the new key with the password in this file.");
    private readonly Option<bool> encrypt =
        Flag.Switch("--encrypt", $"Encrypt the new key with the password in ${passwordVariable}, or else one that is asked for.");

    public void AddTo(Command command) => command.AddAll(type, bits, passwordFile, encrypt);

    /// <summary>A certificate for this subject, with the kind and size of key that the flags ask for.</summary>
    public CertificateSpec ReadSpec(ParseResult parsed, string subject)
    {
        string typeName = parsed.GetValue(type)?.ToLowerInvariant() ?? "rsa";
        KeyType keyType = NewKeyRules.FindType(typeName)
            ?? throw new CommandException($"--key-type must be rsa or ecdsa, not '{typeName}'.");
        return new CertificateSpec(subject)
        {
            KeyType = keyType,
            KeyBits = parsed.GetValue(bits) ?? NewKeyRules.DefaultBits(keyType, defaultRsaBits),
        };
    }

    /// <summary>The password for the new key, or null to leave it unencrypted. A prompt calls the key by <paramref name="what"/>.</summary>
    public string? ReadPassword(ParseResult parsed, string what)
    {
        string? file = parsed.GetValue(passwordFile);
        if (file is null && !parsed.GetValue(encrypt))
        {
            return null;
        }

        string? given = PasswordSource.Given(file, passwordVariable);
        if (given is null && !PasswordSource.CanPrompt)
        {
            throw new CommandException(
                $"--encrypt needs a password. Give it with {passwordFile.Name} or in the variable {passwordVariable}.");
        }

        string password = given ?? PasswordSource.PromptForNew(what);
        if (password.Length == 0)
        {
            string place = file is null ? "" : $"in the first line of '{file}' ";
            throw new CommandException($"The password {place}is empty. Give one, or leave the key unencrypted.");
        }

        return password;
    }
}
