using MiniPacs.Network;

namespace MiniPacs.Client;

/// <summary>Counts the bytes of a sending, those of the objects still under way included. Any thread may read it.</summary>
public sealed class SendMeter
{
    private readonly List<OutgoingDataSet> underWay = [];
    private long finishedBytes;

    public long Bytes
    {
        get
        {
            lock (underWay)
            {
                return finishedBytes + underWay.Sum(dataSet => dataSet.BytesWritten);
            }
        }
    }

    internal void Begin(OutgoingDataSet dataSet)
    {
        lock (underWay)
        {
            underWay.Add(dataSet);
        }
    }

    internal void End(OutgoingDataSet dataSet)
    {
        lock (underWay)
        {
            underWay.Remove(dataSet);
            finishedBytes += dataSet.BytesWritten;
        }
    }
}
