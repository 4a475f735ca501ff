using MiniPacs.Network;

namespace MiniPacs.Harness.Checks;

/// <summary>Single PDUs over a stream, for checks that must see exactly what comes back.</summary>
internal sealed class PduLink(Stream stream, ServerConnector connector, CancellationToken cancellationToken)
{
    private const int LongestAnswer = 64 * 1024;
    private const int DrainBufferLength = 256;
    private const byte TlsAlertType = 0x15;
    private const byte TlsMajorVersion = 0x03;

    /// <summary>Sends a PDU, and returns the next one.</summary>
    /// <exception cref="IOException">The connection ended first.</exception>
    /// <exception cref="PduFormatException">What came is no PDU.</exception>
    /// <exception cref="TimeoutException">Nothing came in time.</exception>
    public Task<Pdu> AskAsync(Pdu question) => connector.WithinTimeAsync(
        async stepToken =>
        {
            await stream.WriteAsync(PduCodec.Encode(question), stepToken);
            byte[] header = new byte[PduCodec.HeaderLength];
            await stream.ReadExactlyAsync(header, stepToken);
            (PduType type, uint length) = PduCodec.ReadHeader(header);
            if (!Enum.IsDefined(type) || length > LongestAnswer)
            {
                throw new PduFormatException($"it answered {DescribeForeign(header)}");
            }

            byte[] body = new byte[length];
            await stream.ReadExactlyAsync(body, stepToken);
            return PduCodec.Decode(type, body);
        },
        cancellationToken);

    /// <summary>Asks for an association, and releases it if it is granted.</summary>
    /// <returns>The answer to the request.</returns>
    public async Task<Pdu> AssociateAsync(AssociateRequest request)
    {
        Pdu answer = await AskAsync(request);
        if (answer is AssociateAccept)
        {
            try
            {
                await AskAsync(new ReleaseRequest());
            }
            catch (Exception e) when (ServerConnector.IsNetworkFailure(e))
            {
                // The release has a check of its own.
            }
        }

        return answer;
    }

    /// <summary>Reads to the end of the stream.</summary>
    /// <returns>Whether anything came before it.</returns>
    /// <exception cref="TimeoutException">The end did not come in time.</exception>
    public Task<bool> DrainAsync() => connector.WithinTimeAsync(
        async stepToken =>
        {
            bool any = false;
            try
            {
                while (await stream.ReadAsync(new byte[DrainBufferLength], stepToken) > 0)
                {
                    any = true;
                }
            }
            catch (IOException)
            {
                // A reset ends the stream too.
            }

            return any;
        },
        cancellationToken);

    private static string DescribeForeign(byte[] header) => header switch
    {
        [TlsAlertType, TlsMajorVersion, ..] => "with a TLS alert",
        _ when header.AsSpan().StartsWith("HTTP"u8) => "in HTTP, not in DICOM",
        _ => $"with bytes that are not DICOM ({Convert.ToHexString(header)})",
    };
}
