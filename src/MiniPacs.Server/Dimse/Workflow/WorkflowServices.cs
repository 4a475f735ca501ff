using MiniPacs.Dicom;

namespace MiniPacs.Server;

internal static class WorkflowServices
{
    public static IEnumerable<IDicomService> Create(ServerContext context)
    {
        var reading = ReadOptions.WithFallback(context.Options.Archive.FallbackCharacterSet);
        if (context.Options.Workflow.WorklistFolder is { } path)
        {
            var folder = new WorklistFolder(path, reading, context.Logger);
            folder.Check();
            yield return new WorklistService(folder, reading);
        }

        yield return new ProcedureStepService(new ProcedureSteps(context.Archive.Store), context.Archive.Studies, reading, context.Logger);
        yield return new CommitmentService(context);
    }
}
