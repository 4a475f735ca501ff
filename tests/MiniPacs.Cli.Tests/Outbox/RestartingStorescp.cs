using System.Buffers.Binary;
using System.Security.Cryptography;
using MiniPacs.Cli.Tests.Archive;

namespace MiniPacs.Cli.Tests.Outbox;

/// <summary>
/// dcmtk's storescp as a destination that is killed and comes back on its port. Each transfer gets a file of its own, so a kill can cut
/// only a file that has had no answer. A file is recognized by the hash of its data set, without any code of the product.
/// </summary>
/// <param name="devices">They know what may arrive.</param>
internal sealed class RestartingStorescp(SendingDevices devices) : IDisposable
{
    // The value of (0002,0000), which is the length of the rest of the meta header, follows the preamble and 12 bytes.
    private const int GroupLengthOffset = 140;
    private const int AfterGroupLength = GroupLengthOffset + sizeof(int);

    private readonly TempFolder folder = new();
    private readonly int port = Loopback.FreePort();
    private readonly Dictionary<string, NumberedImage> sentByHash = [];
    private readonly Dictionary<string, ReceivedImage> receivedByPath = [];
    private ChildProcess process;

    public string[] ForwardFlags => ["--peer", $"PACS={Loopback.Host}:{port}", "--forward", "PACS"];

    public int Kills { get; private set; }

    /// <summary>It includes files that are cut, or still being written.</summary>
    public int FileCount => Directory.GetFiles(folder.Path).Length;

    public async Task EnsureRunningAsync()
    {
        if (process is null)
        {
            string[] args = ["-dhl", "--bit-preserving", "--unique-filenames", "-od", folder.Path, port.Text()];
            var environment = new Dictionary<string, string> { ["TCP_NODELAY"] = "1" };
            process = ChildProcess.Start(Tool.Require("storescp"), args, environment: environment);
            await Loopback.WaitForListenerAsync(port, process);
        }
    }

    public void Kill()
    {
        if (process is not null)
        {
            process.Dispose();
            process = null;
            Kills++;
        }
    }

    /// <summary>The files that hold exactly the bytes of an image that was sent.</summary>
    public IReadOnlyCollection<ReceivedImage> ReadWholeFiles()
    {
        foreach (NumberedImage image in devices.Sent.Except(sentByHash.Values).ToList())
        {
            sentByHash[Hash(image.Bytes())] = image;
        }

        foreach (string path in Directory.GetFiles(folder.Path).Except(receivedByPath.Keys).ToList())
        {
            if (sentByHash.TryGetValue(Hash(ReadDataSet(path)), out NumberedImage image))
            {
                receivedByPath[path] = new ReceivedImage(image, path, File.GetLastWriteTimeUtc(path));
            }
        }

        return receivedByPath.Values;
    }

    /// <summary>Deletes every copy of an instance.</summary>
    public void Lose(int number)
    {
        foreach (ReceivedImage copy in ReadWholeFiles().Where(copy => copy.Image.Number == number).ToList())
        {
            File.Delete(copy.Path);
            receivedByPath.Remove(copy.Path);
        }
    }

    public void Dispose()
    {
        process?.Dispose();
        folder.Dispose();
    }

    private static string Hash(byte[] bytes) => Convert.ToHexString(SHA256.HashData(bytes));

    /// <summary>Empty for a file that is cut in its header, or that storescp has removed because its association broke.</summary>
    private static byte[] ReadDataSet(string path)
    {
        try
        {
            byte[] bytes = File.ReadAllBytes(path);
            if (bytes.Length < AfterGroupLength)
            {
                return [];
            }

            int start = AfterGroupLength + BinaryPrimitives.ReadInt32LittleEndian(bytes.AsSpan(GroupLengthOffset));
            return bytes[Math.Min(start, bytes.Length)..];
        }
        catch (FileNotFoundException)
        {
            return [];
        }
    }
}

internal sealed record ReceivedImage(NumberedImage Image, string Path, DateTime ReceivedAt);
