namespace MiniPacs.Cli.Archive;

/// <summary>A count of files that a terminal shows while a long job runs. Disposing it clears the line.</summary>
internal sealed class FileCounter : IProgress<long>, IDisposable
{
    private const int FilesPerUpdate = 500;
    private const int LineWidth = 30;

    private bool shown;

    public void Report(long value)
    {
        if (value % FilesPerUpdate == 0 && !Console.IsErrorRedirected)
        {
            shown = true;
            Console.Error.Write($"\r{value:N0} files read");
        }
    }

    public void Dispose()
    {
        if (shown)
        {
            Console.Error.Write($"\r{new string(' ', LineWidth)}\r");
        }
    }
}
