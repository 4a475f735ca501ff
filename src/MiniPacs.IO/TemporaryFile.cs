namespace MiniPacs.IO;

/// <summary>Cleans up files whose staying behind would do no harm.</summary>
public static class TemporaryFile
{
    /// <summary>Removes the file if it exists, and never throws for the file system's sake. False if the file stayed.</summary>
    public static bool TryDelete(string path)
    {
        try
        {
            File.Delete(path);
            return true;
        }
        catch (DirectoryNotFoundException)
        {
            return true;
        }
        catch (Exception e) when (FileFailure.Is(e))
        {
            return false;
        }
    }
}
