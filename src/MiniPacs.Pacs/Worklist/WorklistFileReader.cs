using Microsoft.Extensions.Logging;
using MiniPacs.Dicom;
using MiniPacs.IO;

namespace MiniPacs.Pacs;

/// <summary>Reads the orders in one file of the worklist, which is DICOM or DICOM JSON, and logs what is wrong with them.</summary>
internal sealed class WorklistFileReader(ReadOptions options, ILogger logger)
{
    private const int MaxMebibytes = 64;
    private const int MaxLength = MaxMebibytes * 1024 * 1024;

    /// <summary>One data set for each scheduled step.</summary>
    /// <exception cref="DicomFormatException">The file is empty, too large or malformed.</exception>
    public DataSet[] ReadSteps(string path, long length)
    {
        if (length == 0)
        {
            throw new DicomFormatException("It is empty.");
        }

        if (length > MaxLength)
        {
            throw new DicomFormatException($"It is larger than {MaxMebibytes} MiB.");
        }

        bool isJson = Path.GetExtension(path).Equals(".json", StringComparison.OrdinalIgnoreCase);
        IReadOnlyList<DataSet> entered = isJson ? DicomJson.Parse(ReadText(path)) : [ReadDicom(path)];
        WorklistOrder[] orders = [.. entered.Select(order => new WorklistOrder(order))];
        LogProblems(path, orders);
        return [.. orders.SelectMany(order => order.Steps)];
    }

    private static string DescribeOrders(int[] numbers, int ordersInFile) => numbers switch
    {
        _ when ordersInFile == 1 => "",
        [var only] => $", order {only}",
        _ => $", order {numbers[0]} and {numbers.Length - 1} more",
    };

    /// <summary>An export repeats a mistake in every order, so each problem gets one line for all the orders that have it.</summary>
    private void LogProblems(string path, WorklistOrder[] orders)
    {
        ILookup<string, int> numbersByProblem = orders
            .SelectMany((order, index) => order.Problems.Select(problem => (Problem: problem, Number: index + 1)))
            .ToLookup(found => found.Problem, found => found.Number);
        foreach (IGrouping<string, int> numbers in numbersByProblem)
        {
            logger.WorklistOrderFlawed(path, DescribeOrders([.. numbers], orders.Length), problem: numbers.Key);
        }
    }

    private DataSet ReadDicom(string path)
    {
        var file = DicomFile.Open(path, options with { MaxInflatedBytes = MaxLength });
        if (file.RepairWarning is not null)
        {
            logger.WorklistOrderFlawed(path, orders: "", string.Join(' ', file.Warnings));
        }

        return file.ReadDataSet();
    }

    private string ReadText(string path)
    {
        byte[] bytes = File.ReadAllBytes(path);
        if (TextFile.TryDecode(bytes) is { } text)
        {
            return text;
        }

        if (options.FallbackCharacterSet == CharacterSet.Default)
        {
            logger.WorklistEncodingGuessed(path);
        }

        return options.FallbackCharacterSet.Decode(bytes, Vr.UT);
    }
}
