namespace MiniPacs.Pacs;

/// <summary>What a device list's file held at one moment, or why it could not be read.</summary>
internal sealed class DeviceListFile(string path, byte[] content, DeviceListException? failure)
{
    /// <summary>The zero bytes that UTF-16 and UTF-32 put after a line break are passed over.</summary>
    public bool EndsWithLineBreak => content.AsSpan().TrimEnd((byte)0) is [.., (byte)'\n' or (byte)'\r'];

    private byte[] Content => content;

    private string? FailureMessage => failure?.Message;

    public static DeviceListFile Read(string path)
    {
        try
        {
            return new DeviceListFile(path, DeviceList.ReadFile(path), failure: null);
        }
        catch (DeviceListException e)
        {
            return new DeviceListFile(path, content: [], e);
        }
    }

    public bool IsSameAs(DeviceListFile other) => FailureMessage == other.FailureMessage && Content.AsSpan().SequenceEqual(other.Content);

    /// <exception cref="DeviceListException">The file could not be read, or has mistakes.</exception>
    public DeviceList Parse()
    {
        if (failure is not null)
        {
            throw failure;
        }

        return DeviceList.Parse(content, path);
    }
}
