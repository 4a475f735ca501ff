namespace MiniPacs.Harness.Checks;

/// <summary>How often a refusal must be seen, each time between two accepted controls, before it is believed.</summary>
/// <param name="personAtDevice">Each attempt costs somebody a press of a button, and seconds pass between two.</param>
internal sealed class RefusalRule(bool personAtDevice)
{
    /// <summary>For a refusal that a busy peer might give as well.</summary>
    public const int TimesIfInDoubt = 3;

    private const int TimesIfReasonIsNamed = 1;
    private const int TimesIfDeliberate = 2;
    private const int MostTimes = 8;

    /// <summary>The accepted chance that an unsteady peer turns away every repetition of a test and none of its controls.</summary>
    private const double AcceptedChance = 1e-4;

    private readonly HashSet<RefusalManner> mannersWhenUnwilling = [];
    private int controls;

    /// <summary>How often the peer turned away something that it takes at other times.</summary>
    public int Lapses { get; private set; }

    public void NoteControl() => controls++;

    public void NoteLapse(Attempt turnedAway)
    {
        Lapses++;
        mannersWhenUnwilling.Add(turnedAway.Manner);
    }

    public int TimesNeeded(Attempt refusal)
    {
        if (mannersWhenUnwilling.Contains(refusal.Manner))
        {
            // The peer has turned good connections away in just this manner. If it does that to a share p of them, n refusals in a
            // row come about by chance with the probability p^n.
            double share = (double)Lapses / (controls + Lapses + 1);
            int times = (int)Math.Ceiling(Math.Log(AcceptedChance) / Math.Log(share));
            return Math.Clamp(times, TimesIfInDoubt, MostTimes);
        }

        if (refusal.NamesReason)
        {
            return TimesIfReasonIsNamed;
        }

        bool seemsDeliberate = refusal.Alert is not null || personAtDevice;
        return seemsDeliberate ? TimesIfDeliberate : TimesIfInDoubt;
    }
}
