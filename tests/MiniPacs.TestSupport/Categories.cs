namespace MiniPacs.TestSupport;

// tools/test.sh --quick leaves out the tests of these three categories.

/// <summary>The test needs an installed program, such as dcmtk, OpenSSL or PostgreSQL.</summary>
public sealed class PeerAttribute : CategoryAttribute;

/// <summary>The test takes seconds, or has many cases that do together.</summary>
public sealed class SlowAttribute : CategoryAttribute;

/// <summary>The test reads the outside files that MINIPACS_CORPUS or MINIPACS_PKITS names.</summary>
public sealed class CorpusAttribute : CategoryAttribute;
