namespace MiniPacs.Harness.Checks;

/// <summary>
/// Makes every attempt on a peer, server or client. An acceptance counts at once. A refusal counts only if a control was accepted just
/// before and just after it, as often as <see cref="RefusalRule"/> asks. A control is an attempt that the peer is known to take.
/// When the peer refuses a control, that is called a lapse. The runner then waits until the control is accepted again, and slows down.
/// </summary>
internal sealed class AttemptRunner
{
    /// <summary>Enough for both of the <see cref="Pacer"/>'s pauses to double until they reach their longest.</summary>
    private const int MostLapsesInARow = 14;

    private const int MostTries = 3;

    /// <summary>From 50 ms, doubling: 51 seconds in all.</summary>
    private static readonly TimeSpan[] BackOff = [.. Enumerable.Range(0, 10).Select(step => Pacer.FirstStep * (1 << step))];

    private static readonly TimeSpan[] BackOffForPerson = [TimeSpan.FromSeconds(2), TimeSpan.FromSeconds(8), TimeSpan.FromSeconds(32)];

    /// <summary>How long a test that gets nowhere is slowed down. No pause helps against a peer that drops connections by count.</summary>
    private static readonly TimeSpan MostSlowingForOneTest = TimeSpan.FromSeconds(60);

    private static readonly TimeSpan FirstContactPause = TimeSpan.FromMilliseconds(500);

    private readonly RunState run;
    private readonly string peer;
    private readonly TimeSpan[] backOff;
    private readonly Pacer pacer;
    private readonly RefusalRule rule;

    /// <summary>The control that the latest attempt matched; null if it matched none.</summary>
    private Control? justMatched;

    /// <summary>The answer to every further attempt, once the peer has been given up.</summary>
    private Attempt? givenUp;

    /// <summary>The latest time that two controls in a row were accepted: the second, and the pause before it.</summary>
    private (Control Control, TimeSpan Pause)? provenPair;

    /// <summary>The sum of the run's pauses beyond the user's pace.</summary>
    private TimeSpan slowedBy;

    private bool hasBegun;

    /// <param name="run">The run.</param>
    /// <param name="peer">"server" or "client".</param>
    /// <param name="personAtDevice">Somebody has to bring each attempt about.</param>
    public AttemptRunner(RunState run, string peer, bool personAtDevice)
    {
        this.run = run;
        this.peer = peer;
        backOff = personAtDevice ? BackOffForPerson : BackOff;
        pacer = new Pacer(run.Options.Pace);
        rule = new RefusalRule(personAtDevice);
    }

    /// <summary>What the report should say of the peer's steadiness.</summary>
    public IEnumerable<string> Notes()
    {
        if (rule.Lapses > 0)
        {
            string slowed = pacer.Slowest > TimeSpan.Zero ? $", with pauses of up to {pacer.Slowest.Seconds()}" : "";
            yield return $"{rule.Lapses.Counted("time")}, the {peer} turned away what it takes at other times. " +
                $"The attempts concerned were repeated{slowed}.";
        }

        if (givenUp is not null)
        {
            yield return $"The {peer} was given up before the end of the run. If it locks out or limits a peer whose handshakes " +
                "fail, exempt this machine or add --pace, and check again.";
        }
    }

    /// <summary>Finds what the peer makes of a test.</summary>
    /// <param name="test">The attempt to make.</param>
    /// <param name="control">Without one, the test is made once, and a refusal stays unconfirmed.</param>
    public Task<Attempt> RunAsync(Probe test, Control? control)
    {
        if (control is null)
        {
            return UnlessEndedAsync(cancellationToken => AttemptAsync(test, cancellationToken));
        }

        return UnlessEndedAsync(cancellationToken => ConfirmAsync(test, control, cancellationToken));
    }

    /// <summary>For an attempt that the peer should take, before there is any control: a few tries, with growing pauses.</summary>
    public Task<Attempt> RetryAsync(Probe probe, Func<Attempt, bool> isWorthRepeating) => UnlessEndedAsync(async cancellationToken =>
    {
        Attempt first = await AttemptAsync(probe, cancellationToken);
        Attempt last = first;
        for (int tries = 1; tries < MostTries && isWorthRepeating(last); tries++)
        {
            await Task.Delay(FirstContactPause * tries, run.Options.Time, cancellationToken);
            last = await AttemptAsync(probe, cancellationToken);
        }

        if (last.ReachedDicom && !first.ReachedDicom)
        {
            NoteLapse(first);
        }

        return last;
    });

    /// <summary>Whether nothing was tested, for a reason that another try would meet again.</summary>
    private static bool IsFinal(Attempt attempt) => attempt is { Outcome: Outcome.Untested, IsTransient: false };

    private static bool IsHopeless(int lapsesInARow, TimeSpan slowing) =>
        lapsesInARow >= MostLapsesInARow || (lapsesInARow > 1 && slowing >= MostSlowingForOneTest);

    /// <summary>Whether the attempt needs no confirming: the peer took the test as it takes the control, or cannot be tested.</summary>
    private static bool Settles(Attempt attempt, Control control) => control.IsMatchedBy(attempt) || IsFinal(attempt);

    /// <summary>Lets the user skip this question, or end the run, without losing what was found before.</summary>
    private async Task<Attempt> UnlessEndedAsync(Func<CancellationToken, Task<Attempt>> ask)
    {
        if (givenUp is not null)
        {
            return givenUp;
        }

        CheckOptions options = run.Options;
        using var ended = CancellationTokenSource.CreateLinkedTokenSource(run.CancellationToken, options.Stop);
        options.Skipper.Target(ended);
        try
        {
            ended.Token.ThrowIfCancellationRequested();
            return await ask(ended.Token);
        }
        catch (OperationCanceledException) when (ended.IsCancellationRequested && !run.CancellationToken.IsCancellationRequested)
        {
            justMatched = null;
            if (options.Stop.IsCancellationRequested)
            {
                run.EndedEarly = true;
                return Attempt.Untested("the run was ended early");
            }

            run.SkippedCases++;
            return Attempt.Untested("the case was skipped");
        }
        finally
        {
            options.Skipper.Target(null);
        }
    }

    /// <summary>
    /// Alternates between the test and its control, until the test is accepted or has been refused often enough between two accepted
    /// controls.
    /// </summary>
    private async Task<Attempt> ConfirmAsync(Probe test, Control control, CancellationToken cancellationToken)
    {
        var rounds = new Rounds(slowedBy);
        while (!IsHopeless(rounds.LapsesInARow, slowedBy - rounds.SlowedByAtStart))
        {
            if (await RunRoundAsync(test, control, rounds, cancellationToken) is { } result)
            {
                return result;
            }
        }

        return GiveUp($"the {peer} kept turning the control away after a refusal, despite longer pauses");
    }

    /// <summary>Makes the test and, if that is turned away, the control.</summary>
    /// <returns>The test's result, or null if it takes another round.</returns>
    private async Task<Attempt?> RunRoundAsync(Probe test, Control control, Rounds rounds, CancellationToken cancellationToken)
    {
        bool followsAcceptedControl = justMatched is not null && justMatched.VouchesFor(control);
        bool inPairs = NeedsPairs(rounds);
        Attempt attempt = await AttemptAsync(test, cancellationToken);
        if (inPairs && !Settles(attempt, control))
        {
            attempt = await AttemptAsync(test, cancellationToken);
        }

        if (Settles(attempt, control))
        {
            NoteSettled(attempt, control, rounds.UnexplainedRefusal);
            return attempt;
        }

        rounds.LastRefusal = attempt;

        // Only the last round gets a second control. With two in every round, a peer that drops every third connection would drop
        // just the tests.
        bool mayBeLastRound = attempt.Outcome == Outcome.Untested || rounds.ConfirmedRefusals + 1 >= rule.TimesNeeded(attempt);
        bool needsTwoControls = inPairs || (mayBeLastRound && !HasTakenPair(control));
        Attempt? lapse = await FindLapseAsync(control, needsTwoControls, isStuck: rounds.LapsesInARow > 0, cancellationToken);
        if (lapse is not null)
        {
            rounds.LapsesInARow++;
            return await WaitOrGiveUpAsync(control, lapse, cancellationToken);
        }

        if (attempt.Outcome == Outcome.Untested)
        {
            return CountUntested(attempt, rounds);
        }

        // Without an accepted control before it, the refusal proves nothing. The control just made comes before the next round's test.
        if (!followsAcceptedControl)
        {
            return null;
        }

        return CountRefusal(attempt, control, rounds);
    }

    /// <summary>
    /// A rate limit can admit every second connection, and so each control and no test. It cannot do that for pairs as well. So the
    /// second round of a refusal that is in doubt makes the test twice, and then the control twice.
    /// </summary>
    private bool NeedsPairs(Rounds rounds) =>
        rounds.ConfirmedRefusals == 1 && rule.TimesNeeded(rounds.LastRefusal!) >= RefusalRule.TimesIfInDoubt;

    /// <returns>Null once the peer accepts the control again.</returns>
    private async Task<Attempt?> WaitOrGiveUpAsync(Control control, Attempt lapse, CancellationToken cancellationToken)
    {
        if (await BackOffAsync(control, lapse, cancellationToken) is { } refusal)
        {
            return GiveUp($"the {peer} stopped taking what it had taken before (the last control: {refusal.Detail})");
        }

        return null;
    }

    /// <returns>The attempt if it is not worth another try, or else null.</returns>
    private Attempt? CountUntested(Attempt attempt, Rounds rounds)
    {
        rounds.UntestedAttempts++;
        if (attempt.TimedOut || rounds.UntestedAttempts == MostTries)
        {
            return attempt;
        }

        pacer.SlowDown();
        return null;
    }

    /// <returns>The refusal if it has been seen often enough, or else null.</returns>
    private Attempt? CountRefusal(Attempt refusal, Control control, Rounds rounds)
    {
        rounds.LapsesInARow = 0;
        rounds.ConfirmedRefusals++;
        bool isEnough = rounds.ConfirmedRefusals >= rule.TimesNeeded(refusal);
        return isEnough ? refusal with { ConfirmedBy = control } : null;
    }

    /// <param name="attempt">The test's last attempt.</param>
    /// <param name="control">Its control.</param>
    /// <param name="turnedAway">An earlier attempt of the same test that no lapse has explained yet.</param>
    private void NoteSettled(Attempt attempt, Control control, Attempt? turnedAway)
    {
        if (!control.IsMatchedBy(attempt))
        {
            return;
        }

        justMatched = attempt.IsUnfinished ? null : control;
        if (turnedAway is not null)
        {
            NoteLapse(turnedAway);
        }
    }

    /// <summary>Repeats the control after a test, and slows down if it is turned away.</summary>
    /// <param name="control">The control.</param>
    /// <param name="twice">
    /// Whether two in a row are needed. A test always follows an accepted control. So a control must follow one too, at least once, or
    /// a peer that rests after each accepted connection would seem to refuse the tests.
    /// </param>
    /// <param name="isStuck">The same test has ended in a lapse just before.</param>
    /// <param name="cancellationToken">Ends the attempts.</param>
    /// <returns>The control's refusal, or null if it was accepted.</returns>
    private async Task<Attempt?> FindLapseAsync(Control control, bool twice, bool isStuck, CancellationToken cancellationToken)
    {
        if (await RepeatControlAsync(control, cancellationToken) is { } afterRefusal)
        {
            NoteLapse(afterRefusal);
            if (isStuck)
            {
                pacer.SlowDownAfterRefusals();
            }

            return afterRefusal;
        }

        if (!twice)
        {
            return null;
        }

        TimeSpan pause = pacer.AfterAcceptance;
        if (await RepeatControlAsync(control, cancellationToken) is { } afterAcceptance)
        {
            NoteLapse(afterAcceptance);
            if (isStuck)
            {
                pacer.SlowDown();
            }

            return afterAcceptance;
        }

        if (!HasTakenPair(control))
        {
            provenPair = (control, pause);
        }

        return null;
    }

    /// <returns>The control's refusal, or null if it was accepted.</returns>
    private async Task<Attempt?> RepeatControlAsync(Control control, CancellationToken cancellationToken)
    {
        Attempt attempt = await AttemptAsync(control.Repeat, cancellationToken);
        if (!control.IsMatchedBy(attempt))
        {
            return attempt;
        }

        justMatched = control;
        rule.NoteControl();
        pacer.NoteWilling();
        return null;
    }

    /// <returns>The control's last refusal, or null as soon as it is accepted again.</returns>
    private async Task<Attempt?> BackOffAsync(Control control, Attempt refusal, CancellationToken cancellationToken)
    {
        foreach (TimeSpan wait in backOff)
        {
            if (IsFinal(refusal))
            {
                break;
            }

            run.Report($"The {peer} turned the control away; trying it again in {wait.Seconds()}");
            await Task.Delay(wait, run.Options.Time, cancellationToken);
            if (await RepeatControlAsync(control, cancellationToken) is not { } again)
            {
                return null;
            }

            refusal = again;
        }

        return refusal;
    }

    /// <summary>Whether the peer has accepted two such controls in a row since its last lapse, at this pace or a faster one.</summary>
    private bool HasTakenPair(Control control) =>
        provenPair is { } pair && pair.Control.VouchesFor(control) && pair.Pause <= pacer.AfterAcceptance;

    private void NoteLapse(Attempt turnedAway)
    {
        provenPair = null;
        rule.NoteLapse(turnedAway);
        pacer.SlowDownModerately();
    }

    private Attempt GiveUp(string why)
    {
        givenUp = Attempt.Untested(why);
        return givenUp;
    }

    private async Task<Attempt> AttemptAsync(Probe probe, CancellationToken cancellationToken)
    {
        TimeSpan pause = justMatched is null ? pacer.AfterRefusal : pacer.AfterAcceptance;
        if (hasBegun && pause > TimeSpan.Zero)
        {
            slowedBy += pause - run.Options.Pace;
            await Task.Delay(pause, run.Options.Time, cancellationToken);
        }

        cancellationToken.ThrowIfCancellationRequested();
        justMatched = null;
        hasBegun = true;
        return await probe(cancellationToken);
    }

    /// <summary>What the rounds of one test have shown so far.</summary>
    private sealed class Rounds(TimeSpan slowedByAtStart)
    {
        public TimeSpan SlowedByAtStart => slowedByAtStart;

        /// <summary>The test's latest attempt that was turned away.</summary>
        public Attempt? LastRefusal { get; set; }

        /// <summary>That attempt, unless a lapse of the peer explains it.</summary>
        public Attempt? UnexplainedRefusal => LapsesInARow == 0 ? LastRefusal : null;

        /// <summary>Refusals of the test between two accepted controls.</summary>
        public int ConfirmedRefusals { get; set; }

        /// <summary>Attempts that ended before the peer could judge the test.</summary>
        public int UntestedAttempts { get; set; }

        /// <summary>Rounds whose control was turned away, since the last confirmed refusal.</summary>
        public int LapsesInARow { get; set; }
    }
}
