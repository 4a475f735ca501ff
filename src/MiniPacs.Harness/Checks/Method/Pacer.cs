namespace MiniPacs.Harness.Checks;

/// <summary>
/// The pauses between attempts. They double when the peer is found unwilling, and halve again while it stays willing. The one after a
/// refusal is kept apart, since many peers need time only then.
/// </summary>
/// <param name="least">The pause that the user asked for.</param>
internal sealed class Pacer(TimeSpan least)
{
    public static readonly TimeSpan FirstStep = TimeSpan.FromMilliseconds(50);

    private const int ControlsBeforeSpeedingUp = 16;

    /// <summary>As far as a run slows down while it still gets on. No pause helps against a peer that counts failures.</summary>
    private static readonly TimeSpan Moderate = TimeSpan.FromMilliseconds(200);

    private static readonly TimeSpan Longest = TimeSpan.FromSeconds(5);

    private TimeSpan always;
    private TimeSpan afterRefusal;
    private int controlsInARow;

    public TimeSpan AfterAcceptance => Longer(least, always);

    public TimeSpan AfterRefusal => Longer(AfterAcceptance, afterRefusal);

    /// <summary>The longest pause that the peer made necessary; zero if the user's own was enough.</summary>
    public TimeSpan Slowest { get; private set; }

    public void SlowDownModerately()
    {
        controlsInARow = 0;
        if (AfterAcceptance < Moderate)
        {
            SlowDown();
        }
    }

    public void SlowDown()
    {
        always = Doubled(AfterAcceptance);
        NoteSlowedDown(always);
    }

    public void SlowDownAfterRefusals()
    {
        afterRefusal = Doubled(AfterRefusal);
        NoteSlowedDown(afterRefusal);
    }

    public void NoteWilling()
    {
        controlsInARow++;
        if (controlsInARow == ControlsBeforeSpeedingUp)
        {
            always = Halved(always);
            afterRefusal = Halved(afterRefusal);
            controlsInARow = 0;
        }
    }

    private static TimeSpan Longer(TimeSpan one, TimeSpan other) => one > other ? one : other;

    private static TimeSpan Halved(TimeSpan pause) => pause > FirstStep ? pause / 2 : TimeSpan.Zero;

    private static TimeSpan Doubled(TimeSpan pause) => TimeSpan.FromTicks(Math.Clamp(2 * pause.Ticks, FirstStep.Ticks, Longest.Ticks));

    private void NoteSlowedDown(TimeSpan pause)
    {
        controlsInARow = 0;
        if (pause > least)
        {
            Slowest = Longer(Slowest, pause);
        }
    }
}
