namespace MiniPacs.Dcmtk;

/// <summary>The exit codes of dcmtk's programs. Besides these, storescu exits with the high byte of a refusal's status.</summary>
internal static class DcmtkExitCode
{
    public const int Success = 0;

    /// <summary>Nearly everything that goes wrong, wrong usage included.</summary>
    public const int Failure = 1;

    /// <summary>storescu: the peer ended the association before it answered.</summary>
    public const int PeerEnded = 10;

    /// <summary>echoscu: the certificate of <c>+vc</c> or <c>+rc</c> did not pass.</summary>
    public const int CertificateCheckFailed = 22;

    /// <summary>echoscu: we aborted the association.</summary>
    public const int AssociationAborted = 70;
}
