namespace MiniPacs.Server;

internal static class QueryRetrieveServices
{
    public static IEnumerable<IDicomService> Create(ServerContext context) => [new FindService(context), new RetrieveService(context)];
}
