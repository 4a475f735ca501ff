namespace MiniPacs.Pki;

/// <summary>A certificate, key, CRL or CA folder that cannot be used. The message names the cause and the remedy.</summary>
public class PkiException(string message, Exception? inner = null) : Exception(message, inner);
