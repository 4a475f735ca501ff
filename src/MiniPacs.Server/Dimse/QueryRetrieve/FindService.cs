using MiniPacs.Archive;
using MiniPacs.Dicom;
using MiniPacs.Network;

namespace MiniPacs.Server;

/// <summary>C-FIND over the archive's matcher (PS3.4 C.4.1).</summary>
internal sealed class FindService(ServerContext context) : IDicomService
{
    // Positions in the extended negotiation of PS3.4 Table C.5-1.
    private const int Relational = 0;
    private const int CombinedDateTime = 1;
    private const int TimezoneAdjustment = 3;
    private const int EmptyValueMatching = 5;
    private const int MultipleValueMatching = 6;

    public IReadOnlyCollection<string> SopClasses { get; } =
        [Uids.PatientRootQueryRetrieveInformationModelFind, Uids.StudyRootQueryRetrieveInformationModelFind];

    public byte[]? AnswerExtended(ExtendedNegotiation item) =>
        [.. item.Information.Select((asked, i) => (byte)(asked == 1 && IsOffered(i) ? 1 : 0))];

    public async ValueTask<DimseResponse> HandleAsync(DimseRequest request, CancellationToken cancellationToken)
    {
        if (request.Command.Field != DimseField.CFindRequest)
        {
            return request.FailAsForeign();
        }

        try
        {
            return await FindAsync(request, await Identifier.ReadAsync(request, context), cancellationToken);
        }
        catch (QueryException e)
        {
            return request.Fail(e);
        }
        catch (ArchiveException e)
        {
            return request.Fail(DimseStatus.OutOfResources, e, context.Logger);
        }
    }

    private static bool IsOffered(int position) =>
        position is Relational or CombinedDateTime or TimezoneAdjustment or EmptyValueMatching or MultipleValueMatching;

    private static bool IsAgreed(DimseRequest request, int position) => request.Association.Accept.User.Extended
        .Any(item => item.SopClassUid == request.Context.AbstractSyntax && item.Information.ElementAtOrDefault(position) == 1);

    private async Task<DimseResponse> FindAsync(DimseRequest request, Identifier identifier, CancellationToken cancellationToken)
    {
        await CompleteKeysAsync(request, identifier, cancellationToken);
        Matches matches = context.Archive.Matcher.Find(new ArchiveQuery(identifier.Level, identifier.Keys)
        {
            CombinedDateTime = IsAgreed(request, CombinedDateTime),
            EmptyValueMatching = IsAgreed(request, EmptyValueMatching),
            MultipleValueMatching = IsAgreed(request, MultipleValueMatching),
        });
        DimseStatus pending = matches.IgnoredKeys.Count > 0 ? DimseStatus.PendingWithUnsupportedKeys : DimseStatus.Pending;
        await foreach (QueryMatch match in matches.WithCancellation(cancellationToken))
        {
            if (request.IsCancelled)
            {
                return request.Reply(DimseStatus.Cancelled);
            }

            DataSet answer = match.Attributes.WithoutEmptyOffset()
                .Set(Tags.QueryRetrieveLevel, identifier.LevelName)
                .Set(Tags.RetrieveAETitle, context.Options.RetrieveTitleFor(request.Association));
            await request.SendPendingAsync(request.ReplyWith(pending, answer));
        }

        return request.Reply(DimseStatus.Success);
    }

    private async Task CompleteKeysAsync(DimseRequest request, Identifier identifier, CancellationToken cancellationToken)
    {
        DataSet keys = identifier.Keys;
        if (Answers.CharacterSetFor(keys, ReadOptions.WithFallback(context.Options.Archive.FallbackCharacterSet)) is { } characterSet)
        {
            keys.Set(Tags.SpecificCharacterSet, characterSet);
        }

        // C-FIND has no status to say that the parent's UID spans two patients, so each match says whose it is.
        if (identifier.Level > QueryLevel.Study
            && await identifier.FindSharedKeyAsync(request, context.Archive.Matcher, identifier.Level - 1, cancellationToken) is not null)
        {
            foreach (Tag tag in new[] { Tags.PatientName, Tags.PatientID }.Where(tag => !keys.Contains(tag)))
            {
                keys.SetEmpty(tag);
            }
        }
    }
}
