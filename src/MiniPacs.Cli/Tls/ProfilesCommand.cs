using System.CommandLine;
using MiniPacs.CommandLine;
using MiniPacs.Tls;

namespace MiniPacs.Cli.Tls;

/// <summary><c>minipacs profiles</c>.</summary>
internal sealed class ProfilesCommand
{
    private const int Sha1Bits = 160;

    private readonly Argument<string?> name = Flag.OptionalArgument("NAME", "Show this profile in full.");
    private readonly Option<bool> suites =
        Flag.Switch("--suites", "List every cipher suite that --cipher takes, with the profiles that have it.");
    private readonly Option<bool> json = Flag.Switch("--json", "Print the profiles in full, as JSON.");

    public Command Create()
    {
        var command = new Command("profiles", "List the DICOM TLS profiles: versions, suites, groups, key sizes and hashes.");
        command.AddAll(name, suites, json);
        command.SetAction(RunAsync);
        return command.WithExamples("minipacs profiles", "minipacs profiles 8996-mod", "minipacs profiles --suites");
    }

    private static string Status(TlsProfile profile)
    {
        if (profile == TlsProfile.Default)
        {
            return "default";
        }

        return profile.IsRetired ? "retired" : "current";
    }

    private static string Hash(TlsProfile profile) => profile.MinHashBits <= Sha1Bits ? "SHA-1" : $"SHA-{profile.MinHashBits}";

    private static TextTable ProfileTable()
    {
        var table = new TextTable("Profile", "Status", "Source", "TLS", "Suites", "RSA", "ECDSA", "Hash", "Title");
        foreach (TlsProfile profile in TlsProfile.All)
        {
            table.Add(
                profile.Name,
                Status(profile),
                profile.Clause,
                string.Join(' ', profile.Offer.Versions.Reverse()),
                profile.Offer.CipherSuites.Count,
                $"{profile.MinRsaBits}+",
                $"{profile.MinEcBits}+",
                $"{Hash(profile)}+",
                profile.Title);
        }

        return table;
    }

    private static TextTable SuiteTable()
    {
        var table = new TextTable("Suite", "Code", "Profiles");
        foreach (TlsSuite suite in TlsSuite.All.Where(suite => suite.IsImplemented && !suite.IsAnonymous))
        {
            IEnumerable<TlsProfile> profiles = TlsProfile.All.Where(profile => profile.Offer.CipherSuites.Contains(suite.Name));
            table.Add(suite.Name, $"{suite.Code:X4}", string.Join(' ', profiles));
        }

        return table;
    }

    private static void PrintOne(TlsProfile profile)
    {
        Console.WriteLine($"{profile.Name}: {profile.Title} ({profile.Clause}, {Status(profile)})");
        var facts = new TextTable("Versions:", string.Join(", ", profile.Offer.Versions));
        facts.Add(
            "Certificates:", $"at least RSA {profile.MinRsaBits} or ECDSA {profile.MinEcBits}, signed with {Hash(profile)} or better");
        facts.Add("Groups:", string.Join(", ", profile.Offer.Groups));
        facts.Add("Signatures:", string.Join(", ", profile.Offer.SignatureSchemes));
        facts.Write(Console.Out);
        Console.WriteLine("Suites, in order of preference:");
        foreach (string suite in profile.Offer.CipherSuites)
        {
            Console.WriteLine("  " + suite);
        }
    }

    private async Task RunAsync(ParseResult parsed)
    {
        TlsProfile? chosen = parsed.GetValue(name) is { } wanted ? TlsOptions.ReadProfile(wanted) : null;
        bool listsSuites = parsed.GetValue(suites);
        bool asJson = parsed.GetValue(json);
        if (listsSuites && (chosen is not null || asJson))
        {
            throw new CommandException(
                "--suites goes with neither a name nor --json. 'minipacs profiles NAME' lists one profile's suites.");
        }

        if (asJson)
        {
            IReadOnlyList<TlsProfile> profiles = chosen is null ? TlsProfile.All : [chosen];
            await JsonOutput.WriteAsync([.. profiles.Select(ProfileJson.From)], ProfileJsonContext.Default.ProfileJsonArray);
        }
        else if (chosen is not null)
        {
            PrintOne(chosen);
        }
        else if (listsSuites)
        {
            SuiteTable().Write(Console.Out);
        }
        else
        {
            ProfileTable().Write(Console.Out);
        }
    }
}
