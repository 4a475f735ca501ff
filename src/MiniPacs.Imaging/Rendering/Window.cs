namespace MiniPacs.Imaging;

/// <summary>VOI LUT Function (PS3.3 C.11.2.1.3).</summary>
public enum WindowFunction
{
    Linear,
    LinearExact,
    Sigmoid,
}

/// <summary>The range of values, such as Hounsfield units, that runs from black to white (PS3.3 C.11.2.1.2).</summary>
public sealed record Window(double Center, double Width, WindowFunction Function = WindowFunction.Linear)
{
    internal bool IsValid => double.IsFinite(Center) && double.IsFinite(Width) && IsWideEnough;

    private bool IsWideEnough => Function == WindowFunction.Linear ? Width >= 1 : Width > 0;

    internal static Window Between(double low, double high) =>
        new((low + high) / 2, high > low ? high - low : 1, WindowFunction.LinearExact);

    /// <summary>The brightness of a value, from 0 to 1.</summary>
    internal double Apply(double value) => Function switch
    {
        WindowFunction.Sigmoid => 1 / (1 + Math.Exp(-4 * (value - Center) / Width)),
        WindowFunction.LinearExact => Math.Clamp(((value - Center) / Width) + 0.5, 0, 1),
        _ when Width <= 1 => value > Center - 0.5 ? 1 : 0,
        _ => Math.Clamp(((value - Center + 0.5) / (Width - 1)) + 0.5, 0, 1),
    };
}
