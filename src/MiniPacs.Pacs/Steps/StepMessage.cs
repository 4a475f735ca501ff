using MiniPacs.Dicom;

namespace MiniPacs.Pacs;

/// <summary>What a modality says about a performed procedure step, to begin it or to change it.</summary>
/// <param name="Uid">The step's SOP Instance UID.</param>
/// <param name="CallingAe">The modality.</param>
/// <param name="Attributes">The data set, still encoded, because its character set may depend on the stored step.</param>
/// <param name="Syntax">How it is encoded.</param>
/// <param name="Warn">Is told what was tolerated.</param>
public sealed record StepMessage(string Uid, string CallingAe, ReadOnlyMemory<byte> Attributes, TransferSyntax Syntax, Action<string> Warn);
