using System.Runtime.InteropServices;

namespace MiniPacs.Imaging;

/// <summary>JPEG-LS (T.87), through the system's CharLS 2.1 or later where it is installed.</summary>
internal static unsafe class JpegLsDecoder
{
    public const string MissingLibraryMessage =
        "JPEG-LS is decoded by the CharLS library, which is not installed. Install it (Debian and Ubuntu: libcharls2; Homebrew: charls).";

    private const string Format = "JPEG-LS";
    private const int InterleaveModeNone = 0;
    private const uint StrideOfWholeRows = 0;

    private static readonly Lazy<nint> Library = new(Load);

    public static bool IsAvailable => Library.Value != 0;

    public static byte[] Decode(ReadOnlySpan<byte> data, JpegHeader header, PixelLayout layout)
    {
        if (!IsAvailable)
        {
            throw new ImagingException(ImagingFault.Unsupported, MissingLibraryMessage);
        }

        if (!header.IsComplete)
        {
            throw Codestream.Damaged(Format, "it is cut short");
        }

        int bytesPerSample = header.Precision > 8 ? 2 : 1;
        byte[] decoded = new byte[layout.Samples * bytesPerSample];
        bool isPlanar = DecodeWithCharLs(data, decoded);
        if (isPlanar && layout.SamplesPerPixel > 1)
        {
            decoded = Planes.Interleave(decoded, layout.SamplesPerPixel, bytesPerSample);
        }

        return header.Precision > 8
            ? Codestream.Pack<ushort>(MemoryMarshal.Cast<byte, ushort>(decoded), layout, header.Precision)
            : Codestream.Pack<byte>(decoded, layout, header.Precision);
    }

    /// <returns>Whether the components came one after the other.</returns>
    private static bool DecodeWithCharLs(ReadOnlySpan<byte> data, Span<byte> decoded)
    {
        var create = (delegate* unmanaged<nint>)DecoderFunction("create");
        var setSource = (delegate* unmanaged<nint, byte*, nuint, int>)DecoderFunction("set_source_buffer");
        var readHeader = (delegate* unmanaged<nint, int>)DecoderFunction("read_header");
        var getInterleaveMode = (delegate* unmanaged<nint, int*, int>)DecoderFunction("get_interleave_mode");
        var decode = (delegate* unmanaged<nint, byte*, nuint, uint, int>)DecoderFunction("decode_to_buffer");
        var destroy = (delegate* unmanaged<nint, void>)DecoderFunction("destroy");

        nint decoder = create();
        try
        {
            fixed (byte* source = data, destination = decoded)
            {
                int interleaveMode;
                Check(setSource(decoder, source, (nuint)data.Length));
                Check(readHeader(decoder));
                Check(getInterleaveMode(decoder, &interleaveMode));
                Check(decode(decoder, destination, (nuint)decoded.Length, StrideOfWholeRows));
                return interleaveMode == InterleaveModeNone;
            }
        }
        finally
        {
            destroy(decoder);
        }
    }

    private static void Check(int error)
    {
        if (error != 0)
        {
            var getMessage = (delegate* unmanaged<int, nint>)NativeLibrary.GetExport(Library.Value, "charls_get_error_message");
            throw Codestream.Damaged(Format, Marshal.PtrToStringUTF8(getMessage(error)) ?? $"CharLS error {error}");
        }
    }

    private static nint DecoderFunction(string name) => NativeLibrary.GetExport(Library.Value, "charls_jpegls_decoder_" + name);

    private static string[] LibraryNames()
    {
        if (OperatingSystem.IsWindows())
        {
            return ["charls-2-x64.dll", "charls-2-arm64.dll", "charls.dll"];
        }

        if (OperatingSystem.IsMacOS())
        {
            return ["libcharls.2.dylib", "/opt/homebrew/lib/libcharls.2.dylib", "/usr/local/lib/libcharls.2.dylib"];
        }

        return ["libcharls.so.2", "libCharLS.so.2"];
    }

    /// <summary>Zero if there is no library, or only one before 2.1, which lacks the functions that are called here.</summary>
    private static nint Load()
    {
        foreach (string name in LibraryNames())
        {
            if (NativeLibrary.TryLoad(name, typeof(JpegLsDecoder).Assembly, DllImportSearchPath.SafeDirectories, out nint library)
                && NativeLibrary.TryGetExport(library, "charls_jpegls_decoder_create", out _))
            {
                return library;
            }
        }

        return 0;
    }
}
