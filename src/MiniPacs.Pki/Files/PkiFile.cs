using System.Formats.Asn1;
using System.Text;
using MiniPacs.IO;
using Org.BouncyCastle.Asn1;
using Org.BouncyCastle.Asn1.Pkcs;

namespace MiniPacs.Pki;

/// <summary>Whatever a file holds of certificates, keys, CRLs and requests. The format is told by the content.</summary>
public sealed class PkiFile
{
    private const int LargestFile = 64 << 20;
    private const int ReadBlockSize = 8192;

    // Tags of ASN.1.
    private const byte IntegerTag = 0x02;
    private const byte ObjectIdentifierTag = 0x06;
    private const byte SequenceTag = 0x30;

    // The signed part of a request has four fields at most, and that of a certificate six at least.
    private const int MostRequestFields = 4;

    private readonly List<Certificate> certificates = [];
    private readonly List<RevocationList> crls = [];
    private readonly List<SigningRequest> requests = [];

    // Keys are opened only on request, since that may ask for a password.
    private readonly List<Func<PasswordSource?, IEnumerable<PrivateKey>>> keys = [];
    private IReadOnlyList<Certificate>? trusted;
    private string? otherContents;

    private PkiFile(string path) => Path = path;

    public string Path { get; }

    public IReadOnlyList<Certificate> Certificates => certificates;

    public IReadOnlyList<RevocationList> Crls => crls;

    public IReadOnlyList<SigningRequest> Requests => requests;

    public bool HasKey => keys.Count > 0;

    /// <summary>What the file holds, for a message that says what it lacks.</summary>
    public string Contents => this switch
    {
        { Certificates.Count: > 0 } => "a certificate",
        { HasKey: true } => "a private key",
        { Requests.Count: > 0 } => "a signing request",
        { Crls.Count: > 0 } => "a CRL",
        _ => otherContents ?? "nothing in PEM, DER, PKCS#7, PKCS#12 or JKS form",
    };

    /// <summary>The certificates that count when the file is a trust list.</summary>
    internal IReadOnlyList<Certificate> Trusted => trusted ?? certificates;

    /// <param name="path">The file.</param>
    /// <param name="password">For PKCS#12, whose certificates are encrypted too.</param>
    public static PkiFile Read(string path, PasswordSource? password = null)
    {
        byte[] bytes = ReadBytes(path);
        var file = new PkiFile(path);
        try
        {
            OtherFormats.RefuseConvertible(path, bytes);
            if (JksFile.Is(bytes))
            {
                file.AddKeystore(new JksFile(path, bytes));
            }
            else if (!file.TryAddBinary(bytes, password))
            {
                file.AddText(bytes, password);
            }
        }
        catch (Exception e) when (UntrustedData.IsMalformed(e))
        {
            throw Damaged(path, e);
        }

        return file;
    }

    /// <summary>Whether a key could be lost with the file. That cannot be ruled out for one that is encrypted or damaged.</summary>
    public static bool MayHoldKey(string path)
    {
        try
        {
            return Read(path).HasKey;
        }
        catch (PkiException)
        {
            return true;
        }
    }

    internal IReadOnlyList<Certificate> RequireCertificates()
    {
        if (certificates.Count == 0)
        {
            throw new PkiException($"'{Path}' holds no certificate: it has {Contents}. Name the file that holds the certificate.");
        }

        return certificates;
    }

    public IReadOnlyList<PrivateKey> OpenKeys(PasswordSource? password)
    {
        try
        {
            return [.. keys.SelectMany(open => open(password))];
        }
        catch (Exception e) when (UntrustedData.IsMalformed(e))
        {
            throw Damaged(Path, e);
        }
    }

    /// <summary>Reads a small text file in whichever encoding it was saved.</summary>
    public static string ReadText(string path) => Decode(ReadBytes(path));

    /// <summary>Reads a small file. Any failure is a <see cref="PkiException"/> that names the remedy.</summary>
    public static byte[] ReadBytes(string path)
    {
        try
        {
            // Read as a stream, since the file may be a pipe.
            using var file = new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete, bufferSize: 0);
            using var content = new MemoryStream();
            Span<byte> buffer = stackalloc byte[ReadBlockSize];
            for (int count = file.Read(buffer); count > 0; count = file.Read(buffer))
            {
                content.Write(buffer[..count]);
                if (content.Length > LargestFile)
                {
                    throw new PkiException(
                        $"'{path}' is larger than {LargestFile >> 20} MB, so it cannot be the file that is meant. Check the path.");
                }
            }

            return content.ToArray();
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw new PkiException(WhyUnreadable(path, e), e);
        }
    }

    /// <summary>Decodes UTF-8, UTF-16 or UTF-32, with or without a byte order mark, and else Latin-1.</summary>
    private static string Decode(byte[] bytes) => TextFile.TryDecode(bytes) ?? Encoding.Latin1.GetString(bytes);

    /// <summary>The start of a message, which says what the file holds in place of what is wanted.</summary>
    internal string Lacks(string wanted)
    {
        bool holdsAnything = certificates.Count + keys.Count + requests.Count + crls.Count > 0;
        return holdsAnything ? $"'{Path}' holds {Contents}, but no {wanted}" : $"'{Path}' holds {Contents}, and so no {wanted}";
    }

    private static PkiException Damaged(string path, Exception e) =>
        new($"'{path}' is damaged or cut short ({e.Message.TrimEnd('.')}). Copy or export it again.", e);

    private static string WhyUnreadable(string path, Exception e)
    {
        if (Directory.Exists(path))
        {
            return $"'{path}' is a folder. Name a file in it.";
        }

        if (e is FileNotFoundException && new FileInfo(path).LinkTarget is { } target)
        {
            return $"'{path}' is a link to '{target}', and there is no such file. Correct the link.";
        }

        return e is FileNotFoundException or DirectoryNotFoundException or ArgumentException
            ? $"There is no file '{path}'. Check the path."
            : $"'{path}' cannot be read: {e.Message} Check its owner and permissions.";
    }

    private void AddKeystore(JksFile keystore)
    {
        certificates.AddRange(keystore.Certificates);
        trusted = keystore.Trusted;
        otherContents = "a Java keystore without entries";
        if (keystore.HasKey)
        {
            keys.Add(keystore.OpenKeys);
        }
    }

    private void AddText(byte[] bytes, PasswordSource? password)
    {
        string text = Decode(bytes);
        if (!text.Contains("-----BEGIN ", StringComparison.Ordinal))
        {
            otherContents = OtherFormats.Describe(bytes, text);
            if (otherContents is not null)
            {
                return;
            }

            // The file may be Base64 without the lines around it.
            byte[]? bare = PemBlock.FromBase64(text);
            if (bare is not null && TryAddBinary(bare, password))
            {
                return;
            }
        }

        foreach (PemBlock block in PemBlock.FindAll(text))
        {
            try
            {
                AddPem(block, password);
            }
            catch (Exception e) when (UntrustedData.IsMalformed(e))
            {
                throw new FormatException($"in the {block.Label} block from line {block.Line}: {e.Message}", e);
            }
        }
    }

    private void AddPem(PemBlock block, PasswordSource? password)
    {
        if (block.Label.StartsWith("OPENSSH", StringComparison.Ordinal))
        {
            throw new PkiException($"'{Path}' holds an SSH key, which TLS cannot use. Name the key that goes with the certificate.");
        }

        if (OtherFormats.DescribeLabel(block.Label) is { } other)
        {
            otherContents = other;
        }
        else if (block.Body.Contains("DEK-Info:", StringComparison.Ordinal))
        {
            keys.Add(source => [KeyFormats.OpenTraditional(Path, block.Label, block.Body, source)]);
        }
        else if (block.Label == "TRUSTED CERTIFICATE")
        {
            // OpenSSL appends its own trust settings to the certificate.
            byte[] der = block.Decode();
            AsnDecoder.ReadEncodedValue(der, AsnEncodingRules.BER, out _, out _, out int length);
            TrustMarks? marks = length < der.Length ? TrustMarks.Parse(der[length..]) : null;
            certificates.Add(new Certificate(der[..length], marks));
        }
        else if (!TryAddBinary(block.Decode(), password))
        {
            throw new FormatException("it does not begin as a certificate, key, request or CRL does");
        }
    }

    private static bool LooksLikeAsn1(byte[] bytes)
    {
        // After its tag, a sequence has a length of one byte and then its first field, or 0x81 to 0x84 to begin a longer length.
        bool isShortSequence = bytes is [SequenceTag, > 0, SequenceTag or IntegerTag or ObjectIdentifierTag, ..];
        bool isLongSequence = bytes is [SequenceTag, >= 0x81 and <= 0x84, ..];

        // The tag of a sequence is also the digit 0, with which a text may begin. But a text has no bytes as low as the other tags.
        return (isShortSequence || isLongSequence) && bytes.AsSpan().ContainsAnyInRange((byte)1, (byte)8);
    }

    private bool TryAddBinary(byte[] bytes, PasswordSource? password)
    {
        if (!LooksLikeAsn1(bytes))
        {
            return false;
        }

        // Several objects may follow one another, and editors add a line end.
        using var stream = new MemoryStream(bytes);
        using var input = new Asn1InputStream(stream);
        while (stream.Position < bytes.Length && bytes[stream.Position] == SequenceTag)
        {
            int start = (int)stream.Position;
            var sequence = (Asn1Sequence)input.ReadObject();
            Add(sequence, bytes[start..(int)stream.Position], password);
        }

        return true;
    }

    /// <summary>Tells the ASN.1 structures apart by the types of their first fields.</summary>
    private void Add(Asn1Sequence sequence, byte[] der, PasswordSource? password)
    {
        switch (sequence.ToArray())
        {
            case [Asn1Sequence signed, Asn1Sequence, DerBitString]:
                AddSigned(signed, der);
                break;
            case [DerObjectIdentifier kind, Asn1TaggedObject] when !kind.Equals(PkcsObjectIdentifiers.SignedData):
                otherContents = "a PKCS#7 message that is no bundle of certificates";
                break;
            case [DerObjectIdentifier, Asn1TaggedObject content]:
                AddPkcs7(SignedData.GetInstance(content.GetExplicitBaseObject()), password);
                break;
            case [DerInteger, Asn1Sequence { Count: > 0 } safe, ..] when PkcsObjectIdentifiers.Data.Equals(safe[0]):
                AddPkcs12(Pkcs12Reader.Open(Path, der, password));
                break;
            case [Asn1Sequence, Asn1OctetString]:
                keys.Add(source => [KeyFormats.OpenEncrypted(Path, EncryptedPrivateKeyInfo.GetInstance(sequence), source)]);
                break;
            case [DerInteger, _, _, ..]:
                keys.Add(_ => [KeyFormats.OpenPlain(sequence)]);
                break;
            case [Asn1Sequence, DerBitString]:
                otherContents = "only a public key";
                break;
        }
    }

    private void AddPkcs7(SignedData bundle, PasswordSource? password)
    {
        otherContents = "an empty PKCS#7 bundle";
        foreach (Asn1Encodable item in (bundle.Certificates ?? DerSet.Empty).Concat(bundle.Crls ?? DerSet.Empty))
        {
            Add(Asn1Sequence.GetInstance(item), item.GetEncoded(), password);
        }
    }

    private void AddPkcs12(Pkcs12Contents contents)
    {
        otherContents = "PKCS#12 without certificates or keys";
        certificates.AddRange(contents.Certificates);
        if (contents.Keys.Count > 0)
        {
            keys.Add(_ => contents.Keys);
        }
    }

    /// <summary>Only a CRL has a time among its own fields. A certificate has its two inside a sequence.</summary>
    private void AddSigned(Asn1Sequence signed, byte[] der)
    {
        if (signed.Any(field => field is Asn1UtcTime or Asn1GeneralizedTime))
        {
            crls.Add(new RevocationList(der, Path));
        }
        else if (signed.Count <= MostRequestFields)
        {
            requests.Add(new SigningRequest(der));
        }
        else
        {
            certificates.Add(new Certificate(der, marks: null));
        }
    }
}
