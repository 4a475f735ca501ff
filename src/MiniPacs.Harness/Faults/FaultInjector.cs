using Microsoft.Extensions.Logging;
using MiniPacs.Network;

namespace MiniPacs.Harness.Faults;

/// <summary>
/// Makes an acceptor misbehave on purpose, to test a sender. Objects and associations are counted over all connections, so a
/// sender's second attempt is a new number. Success is never answered for an object that was not stored.
/// </summary>
public sealed partial class FaultInjector(IEnumerable<Fault> faults)
{
    private const string InjectedComment = "Injected fault";

    private volatile ActiveFaults active = new([.. faults]);

    /// <summary>Puts other faults in place, and counts from 1 again.</summary>
    public void Replace(IEnumerable<Fault> others) => active = new ActiveFaults([.. others]);

    /// <summary>The same acceptor, with the faults in front of its negotiation and its handler.</summary>
    public AcceptorOptions Wrap(AcceptorOptions options) => options with
    {
        Negotiate = (request, connection, cancellationToken) =>
        {
            if (NextRefusal(options) is { } reject)
            {
                return new(reject);
            }

            return options.Negotiate(request, connection, cancellationToken);
        },
        Handle = (request, cancellationToken) =>
        {
            if (request.Command.Field == DimseField.CStoreRequest)
            {
                return StoreAsync(options, request, cancellationToken);
            }

            return options.Handle(request, cancellationToken);
        },
    };

    [LoggerMessage(EventId = 6101, Level = LogLevel.Warning, Message = "The fault {Fault} strikes {What} {Number}.")]
    private static partial void LogFault(ILogger logger, Fault fault, string what, long number);

    private static string Reason(Fault fault) => $"The fault {fault} was asked for.";

    private static async ValueTask EndAssociationAsync(Association association, Fault fault)
    {
        if (fault.Kind is FaultKind.AbortDuring or FaultKind.AbortAfter)
        {
            await association.AbortAsync(Reason(fault));
        }
        else
        {
            association.Drop(Reason(fault));
        }
    }

    /// <summary>Counts an association, and gives its rejection if a fault calls for one.</summary>
    private AssociateReject? NextRefusal(AcceptorOptions options)
    {
        ActiveFaults current = active;
        long number = current.CountAssociation();
        Fault? refusal = Array.Find(current.Faults, fault => fault.Kind == FaultKind.Refuse && fault.AppliesTo(number));
        if (refusal is null)
        {
            return null;
        }

        LogFault(options.Association.Logger, refusal, "association", number);
        AssociateReject reject = refusal.IsTransient ? AssociateReject.Congestion : AssociateReject.NoReason;
        return reject with { Explanation = Reason(refusal) };
    }

    /// <summary>All delays that apply add up. Of the other faults the first one given counts.</summary>
    private async ValueTask<DimseResponse> StoreAsync(AcceptorOptions options, DimseRequest request, CancellationToken cancellationToken)
    {
        ActiveFaults current = active;
        long number = current.CountObject();
        Fault[] applying = Array.FindAll(current.Faults, fault => fault.Kind != FaultKind.Refuse && fault.AppliesTo(number));
        Fault[] delays = Array.FindAll(applying, fault => fault.Kind == FaultKind.Delay);
        Fault? action = Array.Find(applying, fault => fault.Kind != FaultKind.Delay);
        Fault[] injected = action is null ? delays : [.. delays, action];
        foreach (Fault fault in injected)
        {
            LogFault(options.Association.Logger, fault, "object", number);
        }

        DimseResponse response;
        if (action?.Kind is FaultKind.AbortDuring or FaultKind.DropDuring)
        {
            // The association ends below, so this answer is never sent.
            response = request.Reply(DimseStatus.ProcessingFailure);
        }
        else if (action is { Kind: FaultKind.Status, Status.IsWarning: false })
        {
            response = request.Reply(action.Status, InjectedComment);
        }
        else
        {
            response = await options.Handle(request, cancellationToken);
        }

        foreach (Fault delay in delays)
        {
            await Task.Delay(delay.Delay, options.Association.Time, cancellationToken);
        }

        if (action is { Kind: not FaultKind.Status })
        {
            await EndAssociationAsync(request.Association, action);
        }

        // A warning says that the object was stored, so it must not hide a real failure.
        if (action is { Status.IsWarning: true } && !response.Status.IsFailure)
        {
            return request.Reply(action.Status, InjectedComment);
        }

        return response;
    }

    /// <summary>The faults in force, and what has been counted since they were put in place.</summary>
    private sealed class ActiveFaults(Fault[] faults)
    {
        private long associations;
        private long objects;

        public Fault[] Faults { get; } = faults;

        public long CountAssociation() => Interlocked.Increment(ref associations);

        public long CountObject() => Interlocked.Increment(ref objects);
    }
}
