using System.Globalization;
using System.Text;
using MiniPacs.Pki;

namespace MiniPacs.Pacs;

/// <summary>The files of one key of a device.</summary>
/// <param name="Stem">Their path without the extension.</param>
/// <param name="KeyType">The kind of key that is made for them.</param>
internal sealed record KeyFiles(string Stem, KeyType KeyType)
{
    public string Certificate => Stem + ".pem";

    public string Key => Stem + ".key";

    public string Pkcs12 => Stem + ".p12";
}

/// <summary>The folder of one device during one run. A file that may hold a key is moved aside, and never deleted or overwritten.</summary>
internal sealed class BundleFolder(Device device, BundleOptions options)
{
    public const string TrustName = "cacert.pem";
    public const string PasswordName = "password.txt";
    public const string ReplacedName = "replaced";

    /// <summary>Of its mandatory suites, some need an RSA certificate on a server and the others an ECDSA one (PS3.15 B.13).</summary>
    private const string ProfileWithTwoKeys = "8996-mod";

    private string? replacedFolder;

    public string Location { get; } = Path.Combine(options.OutputFolder, device.FileName);

    /// <summary>Whether this run has written or moved a file.</summary>
    public bool HasChanged { get; private set; }

    public string PasswordFile => PathOf(PasswordName);

    public string RequestFile => PathOf(device.FileName + ".csr");

    /// <summary>RSA suits every profile, so that is the first key.</summary>
    public IReadOnlyList<KeyFiles> Keys
    {
        get
        {
            var rsa = new KeyFiles(PathOf(device.FileName), KeyType.Rsa);
            bool needsTwo = device is { Profile.Name: ProfileWithTwoKeys, Port: not null, Format: not BundleFormat.SigningRequest };
            return needsTwo ? [rsa, new KeyFiles(rsa.Stem + "-ecdsa", KeyType.Ecdsa)] : [rsa];
        }
    }

    /// <summary>The first certificate of a file. Null if the file is missing or damaged.</summary>
    public static Certificate? ReadCertificate(string path)
    {
        if (!File.Exists(path))
        {
            return null;
        }

        // A file that may not be read is not damaged, so that failure is let out.
        _ = PkiFile.ReadBytes(path);
        try
        {
            return Certificate.LoadAll(path)[0];
        }
        catch (PkiException)
        {
            return null;
        }
    }

    public string PathOf(string name) => Path.Combine(Location, name);

    /// <summary>The folder itself or an entry of it, if that is a symbolic link or a junction.</summary>
    public string? FindLink()
    {
        IEnumerable<string> entries = Directory.Exists(Location) ? Directory.EnumerateFileSystemEntries(Location) : [];
        return entries.Prepend(Location).FirstOrDefault(entry => new FileInfo(entry).LinkTarget is not null);
    }

    /// <summary>The request, under the name that the device gave it if there is only one. Null if there is none.</summary>
    public string? FindRequest()
    {
        string[] files = Directory.Exists(Location) ? Directory.GetFiles(Location) : [];
        string[] requests = Array.FindAll(files, file => Path.GetExtension(file).ToLowerInvariant() is ".csr" or ".req");
        if (requests.Length > 1)
        {
            throw new PkiException($"'{Location}' holds {requests.Length} signing requests. Leave only the newest there.");
        }

        return requests.FirstOrDefault();
    }

    public void WriteIfDifferent(string path, string text)
    {
        byte[] content = Encoding.UTF8.GetBytes(text);
        if (!File.Exists(path) || !File.ReadAllBytes(path).AsSpan().SequenceEqual(content))
        {
            PkiFileWriter.Write(path, content, overwrite: true);
            HasChanged = true;
        }
    }

    public void WriteSecret(string path, string text)
    {
        PkiFileWriter.Write(path, text, overwrite: false, secret: true);
        HasChanged = true;
    }

    public void WritePkcs12(string path, Identity identity, string password, bool legacy)
    {
        Pkcs12File.Save(path, identity, password, new Pkcs12Options { Legacy = legacy });
        HasChanged = true;
    }

    /// <summary>Moves those of the files that exist into a folder that is named for the time.</summary>
    public void MoveAside(params string[] paths)
    {
        foreach (string path in paths.Where(File.Exists))
        {
            replacedFolder ??= CreateReplacedFolder();
            string target = Path.Combine(replacedFolder, Path.GetFileName(path));

            // Only the password can be there already, as a copy of this very file.
            File.Move(path, target, overwrite: path == PasswordFile);
            HasChanged = true;
        }
    }

    /// <summary>Copying a folder or restoring it from a backup can leave its keys readable for all.</summary>
    public void RestrictSecrets()
    {
        const UnixFileMode OwnerOnly = UnixFileMode.UserRead | UnixFileMode.UserWrite;
        foreach (string path in Keys.SelectMany(files => new[] { files.Key, files.Pkcs12 }).Append(PasswordFile).Where(File.Exists))
        {
            if (!OperatingSystem.IsWindows() && (File.GetUnixFileMode(path) & ~OwnerOnly) != 0)
            {
                File.SetUnixFileMode(path, OwnerOnly);
            }
        }
    }

    private string CreateReplacedFolder()
    {
        string time = options.Time.GetUtcNow().ToString("yyyyMMdd-HHmmss", CultureInfo.InvariantCulture);
        string first = Path.Combine(Location, ReplacedName, time);
        string path = first;
        for (int number = 2; Path.Exists(path); number++)
        {
            path = $"{first}-{number}";
        }

        // An old PKCS#12 file is of no use without its password, which the next one keeps.
        Directory.CreateDirectory(path);
        if (File.Exists(PasswordFile))
        {
            WriteSecret(Path.Combine(path, PasswordName), PkiFile.ReadText(PasswordFile));
        }

        return path;
    }
}
