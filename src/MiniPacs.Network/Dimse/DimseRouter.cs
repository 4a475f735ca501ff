namespace MiniPacs.Network;

/// <summary>Hands each request to the first handler that matches it. C-ECHO is answered unless a route takes it.</summary>
public sealed class DimseRouter
{
    private readonly List<(Func<DimseRequest, bool> Matches, DimseHandler Handler)> routes = [];

    public DimseRouter On(Func<DimseRequest, bool> matches, DimseHandler handler)
    {
        routes.Add((matches, handler));
        return this;
    }

    public DimseRouter On(DimseField field, DimseHandler handler) => On(request => request.Command.Field == field, handler);

    public DimseRouter On(DimseField field, string abstractSyntax, DimseHandler handler) =>
        On(request => request.Command.Field == field && request.Context.AbstractSyntax == abstractSyntax, handler);

    /// <summary>The router as a <see cref="DimseHandler"/>.</summary>
    public ValueTask<DimseResponse> HandleAsync(DimseRequest request, CancellationToken cancellationToken)
    {
        foreach ((Func<DimseRequest, bool> matches, DimseHandler handler) in routes)
        {
            if (matches(request))
            {
                return handler(request, cancellationToken);
            }
        }

        DimseResponse response = request.Command.Field == DimseField.CEchoRequest
            ? request.Reply(DimseStatus.Success)
            : request.Reply(DimseStatus.UnrecognizedOperation, $"{request.Command.Name} is not served in this context");
        return ValueTask.FromResult(response);
    }
}
