namespace MiniPacs.Pki.Tests;

/// <summary>A folder in which OpenSSL makes and judges files.</summary>
internal sealed class OpenSsl : IDisposable
{
    public TempFolder Folder { get; } = new();

    public string this[string name] => Folder[name];

    /// <param name="line">The arguments, separated by spaces.</param>
    public Task<ProcessResult> TryAsync(string line) => ChildProcess.RunAsync(Tool.Require("openssl"), line.Split(' '), Folder.Path);

    public async Task<string> RunAsync(params string[] lines)
    {
        string output = "";
        foreach (string line in lines)
        {
            ProcessResult result = await TryAsync(line);
            Assert.That(result.ExitCode, Is.Zero, $"openssl {line}: {result}");
            output += result.Output;
        }

        return output;
    }

    /// <summary>Makes NAME.pem and NAME.key. Without extensions the certificate has version 1.</summary>
    public async Task<Certificate> CertifyAsync(string name, string? issuer, params string[] extensions)
    {
        Folder.Write($"{name}.ext", string.Join('\n', extensions));
        string signer = issuer is null ? $"-signkey {name}.key" : $"-CA {issuer}.pem -CAkey {issuer}.key";
        await RunAsync(
            $"req -new -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /O=Clinic/CN={name} -keyout {name}.key -out {name}.csr",
            $"x509 -req -in {name}.csr {signer} -days 90 -out {name}.pem" + (extensions.Length > 0 ? $" -extfile {name}.ext" : ""));
        return Certificate.LoadAll(this[$"{name}.pem"])[0];
    }

    public string Join(string name, params string[] parts) =>
        Folder.Write(name, string.Concat(parts.Select(part => File.ReadAllText(this[part]))));

    public void Dispose() => Folder.Dispose();
}
