namespace MiniPacs.Pacs;

/// <summary>Settings with which the server cannot start. The message names the cause and the remedy.</summary>
public class ServerSettingsException(string message, Exception? inner = null) : Exception(message, inner);
