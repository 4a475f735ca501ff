using MiniPacs.Dicom;
using MiniPacs.Modality;
using MiniPacs.Network;

namespace MiniPacs.Harness.Checks;

/// <summary>Sends one small image of an invented patient, and only if the user has asked for that.</summary>
internal sealed class StoreCheck() : AssociationCheck("dicom.store", "Stores a test image", "PS3.4 B.2")
{
    private const int ImageSize = 64;

    protected override async Task<Finding> ObserveAsync(TestedPeer peer)
    {
        if (!((ServerPeer)peer).Settings.Store)
        {
            return Finding.Skip("Nothing is stored unless you ask.", "Add --store-image to send one small image of an invented patient.");
        }

        return await base.ObserveAsync(peer);
    }

    protected override Task<Finding> TryAsync(ServerPeer server, AssociationAccess access)
    {
        SimulatedInstance image = Simulator.Plan(new SimulationOptions(SimulatedModality.SC) { Size = ImageSize })[0];
        DataSet dataSet = image.Create();
        var command = new DimseCommand(DimseField.CStoreRequest) { SopClassUid = image.SopClassUid, SopInstanceUid = image.SopInstanceUid };
        AssociateRequest request = server.EchoRequest with
        {
            Contexts = [new ProposedContext(1, image.SopClassUid, [Uids.ExplicitVRLittleEndian, Uids.ImplicitVRLittleEndian])],
        };
        Task<DimseResponse> SendAsync(Association association, CancellationToken cancellationToken)
        {
            AcceptedContext context = association.RequireContext(image.SopClassUid);
            return association.RequestAsync(context, command, context.Encode(dataSet), cancellationToken);
        }

        string what = $"C-STORE of {image.SopInstanceUid} (patient ID {dataSet.GetString(Tags.PatientID)})";
        return RequestAsync(server, access, request, what, SendAsync, mayRepeat: false);
    }
}
