namespace MiniPacs.Harness.Checks;

internal enum QuestionKind
{
    GoodCertificate,
    DefectiveCertificate,
    VersionSupport,
    OnlyOneVersion,
    OnlyAnonymousSuites,
    OnlyNullSuites,
    PlainDicom,
    Release,
}

/// <summary>Something that several checks need to know about the peer. Equal questions are put to it only once in a run.</summary>
internal sealed record Question(QuestionKind Kind, string? Version = null, TestCertificate? Certificate = null);
