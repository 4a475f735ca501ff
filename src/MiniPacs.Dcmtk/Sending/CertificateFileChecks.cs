using MiniPacs.Pki;
using MiniPacs.Tls;

namespace MiniPacs.Dcmtk;

/// <summary>echoscu's <c>+vc</c> and <c>+rc</c>, which judge a certificate's file and connect to nobody.</summary>
internal static class CertificateFileChecks
{
    /// <returns>The exit code, or null if no such check is asked for.</returns>
    public static int? TryRun(DcmtkArguments given, DcmtkLog log, TextWriter output)
    {
        bool passed;
        if (given.Value("--verify-cert") is { } file)
        {
            TlsSettings? settings = TlsFlags.Read(given, log, Timeout.InfiniteTimeSpan);
            passed = Passes(file, chain => WhyNotTrusted(chain, settings), log);
            output.WriteLine($"Verification of certificate '{file}' {(passed ? "passed" : "failed")}.");
        }
        else if (given.Value("--is-root-cert") is { } root)
        {
            passed = Passes(root, chain => WhyNotRoot(chain[0]), log);
            output.WriteLine($"Certificate '{root}' {(passed ? "is" : "is not")} a valid, self-signed root CA.");
        }
        else
        {
            return null;
        }

        return passed ? DcmtkExitCode.Success : DcmtkExitCode.CertificateCheckFailed;
    }

    /// <summary>Logs what is wrong with the file's certificates. A file that cannot be read fails too.</summary>
    private static bool Passes(string file, Func<IReadOnlyList<Certificate>, string?> findProblem, DcmtkLog log)
    {
        string? problem;
        try
        {
            problem = findProblem(Certificate.LoadAll(file));
        }
        catch (PkiException e)
        {
            problem = e.Message;
        }

        if (problem is not null)
        {
            log.Error(problem);
        }

        return problem is null;
    }

    private static string? WhyNotTrusted(IReadOnlyList<Certificate> chain, TlsSettings? settings)
    {
        if (settings?.Trust is null)
        {
            return "No certificate is trusted. Give +tla, and name the CA with +cf.";
        }

        TrustStore store = TrustStore.Load(settings.Trust);

        // No role is named, so either will do.
        CertificateRole role = chain[0].Allows(CertificateRole.Client) ? CertificateRole.Client : CertificateRole.Server;
        TrustResult result = store.Verify(chain, new TrustRequest(role, DateTimeOffset.UtcNow) { Policy = settings.CertificatePolicy });
        return result.Cause is { } cause ? $"[{cause.Code()}] {result.Message}" : null;
    }

    private static string? WhyNotRoot(Certificate certificate)
    {
        if (!certificate.IsSelfSigned || !certificate.IsSignedBy(certificate))
        {
            return $"{certificate} is not signed with its own key.";
        }

        return certificate.IsValidAt(DateTimeOffset.UtcNow) ? null : $"{certificate} is outside its lifetime.";
    }
}
