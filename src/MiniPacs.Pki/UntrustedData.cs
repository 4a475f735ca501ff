namespace MiniPacs.Pki;

/// <summary>For code that runs BouncyCastle's parsers on bytes from a file or a peer.</summary>
internal static class UntrustedData
{
    /// <summary>Those parsers have no exception type in common: malformed input can raise nearly any.</summary>
    public static bool IsMalformed(Exception e) => e is not (PkiException or OutOfMemoryException or OperationCanceledException);

    /// <summary>Runs a check, and counts data that is malformed as failing it.</summary>
    public static bool Passes(Func<bool> check)
    {
        try
        {
            return check();
        }
        catch (Exception e) when (IsMalformed(e))
        {
            return false;
        }
    }
}
