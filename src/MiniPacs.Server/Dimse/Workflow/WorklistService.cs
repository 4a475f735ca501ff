using MiniPacs.Dicom;
using MiniPacs.Network;

namespace MiniPacs.Server;

/// <summary>Modality Worklist C-FIND (PS3.4 Annex K).</summary>
internal sealed class WorklistService(WorklistFolder folder, ReadOptions options) : IDicomService
{
    // Nearly all modalities understand Latin-1. The writer turns to UTF-8 if it must.
    private const string UsualCharacterSet = "ISO_IR 100";

    // Positions in the extended negotiation of PS3.4 Table K.5.1-2. The first two are reserved, and always 1.
    private const int FuzzyMatching = 2;
    private const int TimezoneAdjustment = 3;

    public IReadOnlyCollection<string> SopClasses { get; } = [Uids.ModalityWorklistInformationModelFind];

    public byte[]? AnswerExtended(ExtendedNegotiation item) =>
        [.. item.Information.Select((asked, i) => (byte)(i < FuzzyMatching || (i == TimezoneAdjustment && asked == 1) ? 1 : 0))];

    public async ValueTask<DimseResponse> HandleAsync(DimseRequest request, CancellationToken cancellationToken)
    {
        if (request.Command.Field != DimseField.CFindRequest)
        {
            return request.Reply(DimseStatus.UnrecognizedOperation, "The worklist takes only C-FIND");
        }

        DataSet query = await request.ReadDataSetAsync(options);
        if (query.Count == 0)
        {
            return Refusals.Note(request, DimseStatus.DoesNotMatchSopClass, "The query has no keys");
        }

        DataSetMatcher matcher;
        IReadOnlyList<DataSet> steps;
        try
        {
            CapitalizeCodes(query);
            matcher = new DataSetMatcher(query);
            steps = folder.Read(request.Association.Request.CalledAe);
        }
        catch (QueryException e)
        {
            return request.Fail(e);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            request.Association.Warn(e.Message);
            return Refusals.Note(request, DimseStatus.CannotUnderstand, "The worklist folder cannot be read");
        }

        string characterSet = Answers.CharacterSetFor(query, options) ?? UsualCharacterSet;
        foreach (DataSet step in steps)
        {
            cancellationToken.ThrowIfCancellationRequested();
            if (request.IsCancelled)
            {
                return request.Reply(DimseStatus.Cancelled);
            }

            if (matcher.Match(step) is { } answer)
            {
                await request.SendPendingAsync(
                    request.ReplyWith(DimseStatus.Pending, answer.WithoutEmptyOffset().Set(Tags.SpecificCharacterSet, characterSet)));
            }
        }

        return request.Reply(DimseStatus.Success);
    }

    // An order's codes are served in capitals, so a key that was typed like the order has to be read so too.
    private static void CapitalizeCodes(DataSet keys)
    {
        foreach (Element key in keys.ToArray())
        {
            if (key.Vr == Vr.CS)
            {
                keys.Set(key.Tag, Vr.CS, key.GetString().ToUpperInvariant());
            }

            foreach (DataSet item in key.Items)
            {
                CapitalizeCodes(item);
            }
        }
    }
}
