using Microsoft.Extensions.Time.Testing;
using MiniPacs.Dicom;
using MiniPacs.Network;
using MiniPacs.Pacs;

namespace MiniPacs.Server.Tests.Core;

[Parallelizable(ParallelScope.All)]
public class EventTests
{
    [Test]
    public void A_study_is_complete_after_its_own_quiet_time()
    {
        var clock = new FakeTimeProvider();
        var done = new List<string>();
        using var tracker =
            new StudyTracker<int>(TimeSpan.FromSeconds(10), (uid, items) => done.Add($"{uid}:{string.Join('+', items)}"), clock);

        tracker.Add("a", 1);
        tracker.Add("b", 2);
        clock.Advance(TimeSpan.FromSeconds(9));
        tracker.Add("a", 3);
        clock.Advance(TimeSpan.FromSeconds(9));
        Assert.That(done, Is.EqualTo(new[] { "b:2" }));

        clock.Advance(TimeSpan.FromSeconds(1));
        Assert.That(done, Is.EqualTo(new[] { "b:2", "a:1+3" }));
    }

    [Test]
    [Platform(Exclude = "Win")]
    public async Task Commands_run_in_order_and_a_peers_text_stays_one_harmless_argument()
    {
        using var folder = new TempFolder();
        string script = folder.Write(
            "my hook.sh", """printf '%s|' "$@" "$MINIPACS_PATIENT_ID" >> "$(dirname "$0")/log"; echo >> "$(dirname "$0")/log" """);
        var events = new EventOptions
        {
            OnReceived = $"sh '{script}' {{path}} {{patientId}} id={{sopInstanceUid}}",
            OnStudyComplete = $"sh \"{script}\" {{studyInstanceUid}} {{count}}",
        };
        await using CoreServer pacs = await CoreServer.StartAsync(o => o with { Events = events });
        const string Hostile = "-rf ../$(id);{callingAe}";

        await using (Association association = await pacs.ConnectAsync(Uids.CTImageStorage))
        {
            await CoreServer.StoreAsync(association, CoreServer.Object(Uids.CTImageStorage, "2.25.1").Set(Tags.PatientID, Hostile));
        }

        string path = (await pacs.InstancesAsync()).Single().Path;
        await pacs.Server.StopAsync();

        Assert.That(
            File.ReadAllLines(folder["log"]),
            Is.EqualTo(new[] { $"{path}|_rf_..___id___callingAe_|id=2.25.1|{Hostile}|", $"2.25.10|1|{Hostile}|" }));
    }

    [Test]
    [Platform(Exclude = "Win")]
    public async Task Two_patients_who_share_a_study_uid_complete_a_study_each()
    {
        using var folder = new TempFolder();
        var events = new EventOptions { OnStudyComplete = $"touch '{folder.Path}/{{patientId}}-{{studyInstanceUid}}-{{count}}'" };
        await using CoreServer pacs = await CoreServer.StartAsync(o => o with { Events = events });

        await using (Association association = await pacs.ConnectAsync(Uids.CTImageStorage))
        {
            await CoreServer.StoreAsync(association, CoreServer.Object(Uids.CTImageStorage, "2.25.1").Set(Tags.PatientID, "A"));
            await CoreServer.StoreAsync(association, CoreServer.Object(Uids.CTImageStorage, "2.25.2").Set(Tags.PatientID, "B"));
        }

        await pacs.Server.StopAsync();

        Assert.That(Directory.GetFiles(folder.Path).Select(Path.GetFileName), Is.EquivalentTo(new[] { "A-2.25.10-1", "B-2.25.10-1" }));
    }

    [TestCase("no-such-program-here {path}", "there is no program 'no-such-program-here'")]
    [TestCase("sh {file}", "has no placeholder {file}")]
    [TestCase("sh 'open", "quote that is not closed")]
    [TestCase("  ", "is empty")]
    public void A_wrong_command_stops_the_start(string command, string message) => Assert.That(
        () => CoreServer.StartAsync(o => o with { Events = new EventOptions { OnReceived = command } }),
        Throws.InstanceOf<ServerSettingsException>().With.Message.Contains(message));
}
