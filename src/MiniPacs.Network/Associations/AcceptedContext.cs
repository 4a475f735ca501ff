using MiniPacs.Dicom;

namespace MiniPacs.Network;

/// <summary>A context that both sides agreed on, with the roles that this side holds in it.</summary>
public sealed record AcceptedContext(byte Id, string AbstractSyntax, string TransferSyntax, bool IsScu, bool IsScp)
{
    public TransferSyntax Syntax => Dicom.TransferSyntax.FromUid(TransferSyntax);

    /// <summary>Reads the data set of a response in this context; null if it has none.</summary>
    public DataSet? Decode(DimseResponse response, ReadOptions? options = null) =>
        response.Data.IsEmpty ? null : DataSetReader.Read(response.Data.Span, Syntax, options);

    /// <summary>A data set for a request in this context.</summary>
    public DataSetSource Encode(DataSet dataSet) =>
        (destination, cancellationToken) => new(DataSetWriter.WriteAsync(destination, dataSet, Syntax, cancellationToken));
}
