using System.CommandLine;
using MiniPacs.Archive;
using MiniPacs.CommandLine;
using MiniPacs.Dicom;
using MiniPacs.Pacs;

namespace MiniPacs.Cli.Archive;

/// <summary><c>minipacs delete</c>: shows what would go, asks, and deletes.</summary>
internal sealed class DeleteCommand
{
    private readonly Argument<string[]> uids =
        Flag.OptionalArguments("STUDY-UID", "The studies to delete. If you also give a filter, only those that match it are deleted.");
    private readonly Option<string?> patientId = Flag.One("--patient-id", "ID", "Delete the studies with exactly this patient ID.");
    private readonly Option<string?> patientKey = Flag.One(
        "--patient-key", "KEY", "Delete the studies with this key from 'list studies --json', if two patients share an ID.");
    private readonly Option<string?> date =
        Flag.One("--date", "RANGE", "Delete the studies of this date (YYYYMMDD), or of a range: FROM-TO, FROM- or -TO.");
    private readonly Option<bool> dryRun = Flag.Switch("--dry-run", "Show what would be deleted, and delete nothing.");
    private readonly Option<bool> yes = Flag.Switch("--yes", "Do not ask first. It is required when there is no terminal to ask on.");
    private readonly ArchiveFlags archiveFlags = new();

    public static Command Create()
    {
        var self = new DeleteCommand();
        var command = new Command(
            "delete", "Delete studies for good, with the earlier versions of their instances. It works while the server runs.");
        self.archiveFlags.AddTo(command);
        command.AddAll(self.uids, self.patientId, self.patientKey, self.date, self.dryRun, self.yes);
        command.SetAction(self.RunAsync);
        return command.WithExamples(
            "minipacs delete 2.25.1234", "minipacs delete --patient-id TEST1 --yes", "minipacs delete --date=-20151231 --dry-run");
    }

    /// <summary>Such as "2 studies: 40 instances and 1 version set aside, 21 MB, and 2 procedure steps".</summary>
    private static string Describe(StudyDeletionPlan plan, DeletionReport report)
    {
        string studies = Quantity.Count(plan.Studies.Count, "study", "studies");
        string instances = Quantity.InstancesAndVersions(report.Instances, report.AsideFiles);
        string steps = plan.ProcedureSteps == 0 ? "" : $", and {Quantity.Count(plan.ProcedureSteps, "procedure step")}";
        return $"{studies}: {instances}, {Quantity.Size(report.Bytes)}{steps}";
    }

    /// <exception cref="CommandException">The user did not agree, or cannot be asked.</exception>
    private static async Task ConfirmAsync(StudyDeletionPlan plan, CancellationToken cancellationToken)
    {
        string what = Describe(plan, plan.Totals);
        if (Console.IsInputRedirected)
        {
            throw new CommandException($"This would delete {what}. Add --yes to go ahead.");
        }

        Console.Error.Write($"Delete {what}? This cannot be undone. [y/N] ");

        // Reading the console cannot be cancelled, so Ctrl+C ends only the wait for it.
        string? answer = await Task.Run(Console.ReadLine, CancellationToken.None).WaitAsync(cancellationToken);
        if (answer?.Trim().ToLowerInvariant() is not ("y" or "yes"))
        {
            throw new CommandException("Nothing was deleted.", ExitCode.Failed);
        }
    }

    private static async Task PrintPlanAsync(StudyDeletionPlan plan, CancellationToken cancellationToken)
    {
        List<AsideVersion> aside = [.. plan.AsideVersions];
        bool onlyAside = plan.Matches.Count == 0 && aside.Count > 0;
        if (!onlyAside)
        {
            await Listings.Studies.PrintTableAsync(plan.Matches.ToAsyncEnumerable(), cancellationToken);
        }

        if (aside.Count > 0)
        {
            Console.WriteLine("These versions in aside/ go too:");
            await Listings.Aside.PrintTableAsync(aside.ToAsyncEnumerable(), cancellationToken);
        }
    }

    private async Task<int> RunAsync(ParseResult parsed, CancellationToken cancellationToken)
    {
        var selection = new StudySelection
        {
            StudyUids = parsed.GetValue(uids) ?? [],
            PatientId = parsed.GetValue(patientId),
            PatientKey = parsed.GetValue(patientKey),
            StudyDate = parsed.GetValue(date),
            ReturnKeys = ListedStudyJson.Keys,
        };
        try
        {
            // A mistake in the selection is reported even where there is no archive.
            selection.Validate();
            await DeleteAsync(selection, parsed, cancellationToken);
            return ExitCode.Success;
        }
        catch (MaintenanceException e)
        {
            int exitCode = e.Cause == MaintenanceRefusal.InvalidSelection ? ExitCode.Usage : ExitCode.Failed;
            throw new CommandException(e.Message, exitCode, e);
        }
        catch (QueryException e)
        {
            throw new CommandException(e.Message, inner: e);
        }
    }

    private async Task DeleteAsync(StudySelection selection, ParseResult parsed, CancellationToken cancellationToken)
    {
        await using DicomArchive archive = await archiveFlags.OpenAsync(parsed);
        var deletion = new DeletionService(archive);
        StudyDeletionPlan plan = await deletion.PlanAsync(selection, cancellationToken);
        bool asJson = archiveFlags.AsJson(parsed);
        if (!asJson)
        {
            await PrintPlanAsync(plan, cancellationToken);
        }

        List<string> warnings =
            [.. plan.SharedUids.Select(shared => SharedUidWarning.For("Study", shared, "All are listed; --patient-key chooses one."))];
        foreach (string uid in plan.Studies.Select(study => study.StudyInstanceUid).Distinct())
        {
            if (await archive.Outbox.HasUndeliveredAsync(uid, cancellationToken))
            {
                warnings.Add($"Study {uid} is not forwarded yet, and will never be once it is deleted. See: minipacs list outbox");
            }
        }

        warnings.ForEach(Terminal.Warning);

        DeletionReport report = plan.Totals;
        bool isDryRun = parsed.GetValue(dryRun);
        if (plan.Studies.Count > 0 && !isDryRun)
        {
            if (!parsed.GetValue(yes))
            {
                await ConfirmAsync(plan, cancellationToken);
            }

            report = await deletion.DeleteAsync(plan, cancellationToken);
        }

        if (asJson)
        {
            var json = DeletionJson.From(plan, report, isDryRun, warnings);
            await JsonOutput.WriteAsync(json, ArchiveCommandJsonContext.Default.DeletionJson);
        }
        else
        {
            string verb = isDryRun ? "Would delete" : "Deleted";
            Console.WriteLine($"{verb} {Describe(plan, report)}.");
        }
    }
}
