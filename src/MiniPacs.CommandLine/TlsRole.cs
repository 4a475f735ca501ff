namespace MiniPacs.CommandLine;

/// <summary>The side that a command takes, which decides its default certificate and a few of its flags.</summary>
public enum TlsRole
{
    Client,

    /// <summary>A server may connect out too, as for C-MOVE, so it has the flags about host names as well.</summary>
    Server,

    /// <summary>Each side is turned on by a flag of its own, as in a relay.</summary>
    Both,
}
