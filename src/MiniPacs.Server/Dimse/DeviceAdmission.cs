using System.Runtime.CompilerServices;
using MiniPacs.Network;
using MiniPacs.Pacs;

namespace MiniPacs.Server;

/// <summary>
/// Holds callers to the device list: when they ask for an association, and again at their first request after the list has changed.
/// Some devices keep one association open for days.
/// </summary>
internal sealed class DeviceAdmission(LiveDeviceList devices, CallerRules rules)
{
    // The list that last admitted each association, by its request. An entry goes when its association does.
    private readonly ConditionalWeakTable<AssociateRequest, DeviceList> admittedBy = [];

    /// <summary>The rejection of a request for an association, or null.</summary>
    public async ValueTask<AssociateReject?> RefusalAsync(
        AssociateRequest request, ConnectionRecord connection, CancellationToken cancellationToken)
    {
        DeviceList list = await devices.RefreshAsync(cancellationToken);
        return await JudgeAsync(list, request, connection, cancellationToken);
    }

    /// <summary>Passes a request on, unless the list has ceased to admit its association, which is then aborted.</summary>
    public ValueTask<DimseResponse> HandleAsync(DimseRequest request, DimseHandler next, CancellationToken cancellationToken)
    {
        DeviceList list = devices.Current;
        if (admittedBy.TryGetValue(request.Association.Request, out DeviceList? last) && last == list)
        {
            return next(request, cancellationToken);
        }

        return JudgeAgainAsync(list, request, next, cancellationToken);
    }

    private async ValueTask<DimseResponse> JudgeAgainAsync(
        DeviceList list, DimseRequest request, DimseHandler next, CancellationToken cancellationToken)
    {
        Association association = request.Association;
        if (await JudgeAsync(list, association.Request, association.Record, cancellationToken) is not { } refusal)
        {
            return await next(request, cancellationToken);
        }

        string message = $"Aborted the association, as the device list has changed. {refusal.Explanation} {refusal.LocalRemedy}".TrimEnd();
        await association.AbortAsync(
            new DicomNetworkException(message, ConnectionOutcome.Aborted) { Cause = refusal.Cause, Remedy = refusal.LocalRemedy });

        // The association has ended, so this answer is never sent.
        return request.Reply(DimseStatus.ProcessingFailure);
    }

    private async ValueTask<AssociateReject?> JudgeAsync(
        DeviceList list, AssociateRequest request, ConnectionRecord connection, CancellationToken cancellationToken)
    {
        AssociateReject? refusal = await rules.RefusalAsync(list, request.CallingAe, connection, cancellationToken);
        if (refusal is null)
        {
            admittedBy.AddOrUpdate(request, list);
        }

        return refusal;
    }
}
