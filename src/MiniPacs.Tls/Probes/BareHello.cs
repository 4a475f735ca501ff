using System.Security.Cryptography;
using System.Text;
using Org.BouncyCastle.Tls;

namespace MiniPacs.Tls;

/// <summary>What a server sent in the clear in answer to a <see cref="BareHello"/>. A fact that was not reached is null.</summary>
public sealed record BareHelloAnswer
{
    public string? Version { get; init; }

    public string? CipherSuite { get; init; }

    /// <summary>Whether the server chose a compression method other than none.</summary>
    public bool Compresses { get; init; }

    /// <summary>The scheme with which the server signed its key exchange, under TLS 1.2.</summary>
    public string? SignatureScheme { get; init; }

    /// <summary>The server's fatal alert.</summary>
    public string? Alert { get; init; }

    /// <summary>Whether the server's flight came to its end, which is ServerHelloDone.</summary>
    public bool IsComplete { get; init; }
}

/// <summary>
/// A hello from before TLS 1.3 that may offer what the engine cannot go on with: compression, a fallback signal, MD5. It reads the
/// server's first flight, which is not encrypted, and goes no further.
/// </summary>
/// <param name="Version">"1.2" or lower.</param>
/// <param name="CipherSuites">IANA names.</param>
/// <param name="Groups">IANA names.</param>
public sealed record BareHello(string Version, IReadOnlyList<string> CipherSuites, IReadOnlyList<string> Groups)
{
    private const byte NoCompression = 0;
    private const byte Deflate = 1;
    private const int RandomLength = 32;
    private const int MessageHeaderLength = 4;
    private const int MostRecords = 256;

    /// <summary>IANA names, or codes such as 0x0101, in order of preference. By default, all that a probe offers.</summary>
    public IReadOnlyList<string>? SignatureSchemes { get; init; }

    public bool OffersCompression { get; init; }

    /// <summary>Adds TLS_FALLBACK_SCSV (RFC 7507).</summary>
    public bool SignalsFallback { get; init; }

    public string? ServerName { get; init; }

    /// <summary>A connection that ends early gives what had arrived until then.</summary>
    /// <exception cref="InvalidDataException">The answer is not TLS.</exception>
    public async Task<BareHelloAnswer> ExchangeAsync(Stream transport, CancellationToken cancellationToken)
    {
        var answer = new BareHelloAnswer();
        byte[] header = new byte[TlsRecord.HeaderLength];
        byte[] pending = [];
        try
        {
            await transport.WriteAsync(Encode(), cancellationToken);
            for (int records = 0; records < MostRecords && answer is { IsComplete: false, Alert: null }; records++)
            {
                await transport.ReadExactlyAsync(header, cancellationToken);
                if (!TlsRecord.StartsWith(header))
                {
                    throw new InvalidDataException($"The server answered with bytes that are not TLS ({Convert.ToHexString(header)}).");
                }

                byte[] body = new byte[TlsRecord.BodyLength(header)];
                await transport.ReadExactlyAsync(body, cancellationToken);
                if (header[0] == ContentType.handshake)
                {
                    pending = [.. pending, .. body];
                    answer = ReadMessages(answer, ref pending);
                }
                else if (body is [(byte)AlertLevel.fatal, var description, ..])
                {
                    answer = answer with { Alert = TlsNames.Alert(description) };
                }
            }
        }
        catch (IOException)
        {
            // Closing the connection is one way to refuse a hello.
        }

        return answer;
    }

    /// <summary>Takes the complete handshake messages out of the pending bytes. Each is a type, a 24-bit length and a body.</summary>
    private static BareHelloAnswer ReadMessages(BareHelloAnswer answer, ref byte[] pending)
    {
        while (pending.Length >= MessageHeaderLength)
        {
            int end = MessageHeaderLength + TlsUtilities.ReadUint24(pending, offset: 1);
            if (pending.Length < end)
            {
                break;
            }

            using var body = new MemoryStream(pending[MessageHeaderLength..end]);
            try
            {
                answer = (short)pending[0] switch
                {
                    HandshakeType.server_hello => ReadServerHello(body),
                    HandshakeType.server_key_exchange => answer with { SignatureScheme = ReadSignatureScheme(answer, body) },
                    HandshakeType.server_hello_done => answer with { IsComplete = true },
                    _ => answer,
                };
            }
            catch (IOException e)
            {
                throw new InvalidDataException("The server sent a handshake message that is cut short.", e);
            }

            pending = pending[end..];
        }

        return answer;
    }

    private static BareHelloAnswer ReadServerHello(MemoryStream body)
    {
        int version = TlsUtilities.ReadUint16(body);

        // The random and the session ID are passed over.
        _ = TlsUtilities.ReadFully(RandomLength, body);
        _ = TlsUtilities.ReadOpaque8(body);
        int suite = TlsUtilities.ReadUint16(body);
        bool compresses = TlsUtilities.ReadUint8(body) != NoCompression;
        return new BareHelloAnswer { Version = TlsNames.Version(version), CipherSuite = TlsNames.Suite(suite), Compresses = compresses };
    }

    /// <summary>The scheme follows the parameters: a curve and a point (RFC 8422 5.4), or three numbers (RFC 5246 7.4.3).</summary>
    private static string? ReadSignatureScheme(BareHelloAnswer answer, MemoryStream body)
    {
        if (answer is not { Version: "1.2", CipherSuite: { } suite })
        {
            return null;
        }

        if (suite.StartsWith("TLS_ECDHE_", StringComparison.Ordinal))
        {
            _ = TlsUtilities.ReadUint24(body);
            _ = TlsUtilities.ReadOpaque8(body);
        }
        else if (suite.StartsWith("TLS_DHE_", StringComparison.Ordinal))
        {
            _ = TlsUtilities.ReadOpaque16(body);
            _ = TlsUtilities.ReadOpaque16(body);
            _ = TlsUtilities.ReadOpaque16(body);
        }
        else
        {
            return null;
        }

        return TlsNames.Scheme(TlsUtilities.ReadUint16(body));
    }

    private byte[] Encode()
    {
        int version = TlsNames.ParseProbeVersion(Version);
        List<int> suites = [.. CipherSuites.Select(TlsNames.ParseSuite), CipherSuite.TLS_EMPTY_RENEGOTIATION_INFO_SCSV];
        if (SignalsFallback)
        {
            suites.Add(CipherSuite.TLS_FALLBACK_SCSV);
        }

        using var hello = new MemoryStream();
        TlsUtilities.WriteUint16(version, hello);
        byte[] random = RandomNumberGenerator.GetBytes(RandomLength);
        ProbeMark.AddTo(random);
        hello.Write(random);
        byte[] noSessionId = [];
        TlsUtilities.WriteOpaque8(noSessionId, hello);
        TlsUtilities.WriteUint16ArrayWithUint16Length([.. suites], hello);
        TlsUtilities.WriteOpaque8(OffersCompression ? [Deflate, NoCompression] : [NoCompression], hello);
        TlsUtilities.WriteOpaque16(EncodeExtensions(version), hello);

        using var record = new MemoryStream();
        TlsUtilities.WriteUint8(ContentType.handshake, record);
        TlsUtilities.WriteUint16(Math.Min(version, TlsNames.Tls10), record);
        TlsUtilities.WriteOpaque16([(byte)HandshakeType.client_hello, .. TlsUtilities.EncodeOpaque24(hello.ToArray())], record);
        return record.ToArray();
    }

    private byte[] EncodeExtensions(int version)
    {
        var extensions = new Dictionary<int, byte[]>();
        TlsExtensionsUtilities.AddExtendedMasterSecretExtension(extensions);
        TlsExtensionsUtilities.AddSupportedGroupsExtension(extensions, [.. Groups.Select(TlsNames.ParseGroup)]);
        TlsExtensionsUtilities.AddSupportedPointFormatsExtension(extensions, [ECPointFormat.uncompressed]);
        if (ServerName is { Length: > 0 } name)
        {
            TlsExtensionsUtilities.AddServerNameExtensionClient(extensions, [new(NameType.host_name, Encoding.UTF8.GetBytes(name))]);
        }

        if (version == TlsNames.Tls12)
        {
            // The second list lets a server send its usual certificate, whatever the first allows for the handshake (RFC 8446 4.2.3).
            int[] all = TlsProbe.WidestOffer.SchemeCodes;
            int[] schemes = SignatureSchemes is null ? all : [.. SignatureSchemes.Select(TlsNames.ParseScheme)];
            extensions[ExtensionType.signature_algorithms] = TlsUtilities.EncodeUint16ArrayWithUint16Length(schemes);
            extensions[ExtensionType.signature_algorithms_cert] = TlsUtilities.EncodeUint16ArrayWithUint16Length(all);
        }

        using var encoded = new MemoryStream();
        foreach ((int type, byte[] data) in extensions)
        {
            TlsUtilities.WriteUint16(type, encoded);
            TlsUtilities.WriteOpaque16(data, encoded);
        }

        return encoded.ToArray();
    }
}
