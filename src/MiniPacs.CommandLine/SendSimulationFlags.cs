using System.CommandLine;
using MiniPacs.Modality;

namespace MiniPacs.CommandLine;

/// <summary><c>--simulate</c>, and the flags that belong to it.</summary>
internal sealed class SendSimulationFlags
{
    private readonly Option<string?> simulate =
        Flag.One("--simulate", "CT|MR|US|DX|SC|SR", "Send a phantom study of an invented patient instead of files.");
    private readonly Option<string?> count = Flag.One("--count", "N", "With --simulate: how many instances (default: 1).");
    private readonly Option<string?> studies =
        Flag.One("--studies", "N", "With --simulate: spread them over this many patients and studies (default: 1).");
    private readonly Option<string?> seed =
        Flag.One("--seed", "N", "With --simulate: the same seed gives the same bytes (default: new ones each time).");
    private readonly Option<string?> size =
        Flag.One("--size", "N", "With --simulate: rows and columns (default: 512; 256 for MR, 1024 for DX).");

    public Option<string?> Folder { get; } =
        Flag.One("--out", "DIR", "With --simulate: write files to this folder instead of sending. Give no HOST or PORT.");

    public IReadOnlyList<Option> All => [simulate, count, studies, seed, size, Folder];

    /// <summary>What to simulate, or null without <c>--simulate</c>.</summary>
    public SimulationOptions? Read(ParseResult parsed)
    {
        if (parsed.GetValue(simulate) is not { } name)
        {
            if (All.FirstOrDefault(parsed.IsGiven) is { } stray)
            {
                throw new CommandException($"{stray.Name} belongs to --simulate. Add that, as in --simulate CT.");
            }

            return null;
        }

        SimulatedModality modality = FlagValues.FindChoice<SimulatedModality>(name)
            ?? throw new CommandException($"--simulate takes CT, MR, US, DX, SC or SR, not '{name}'.");
        var options = new SimulationOptions(modality)
        {
            Count = parsed.Number(count, 1, SimulationOptions.MaxCount, verb: "must be") ?? 1,
            Studies = parsed.Number(studies, 1, SimulationOptions.MaxCount, verb: "must be") ?? 1,
            Seed = parsed.Number(seed, int.MinValue, int.MaxValue, verb: "must be"),
            Size = parsed.Number(size, SimulationOptions.MinSize, SimulationOptions.MaxSize, verb: "must be"),
        };
        if (options.Problems().FirstOrDefault() is { } problem)
        {
            throw new CommandException(problem);
        }

        return options;
    }
}
