namespace MiniPacs.Bench;

/// <summary>Two measurements that took turns: the median of each, and the median of the rounds' ratios, ours to the other's.</summary>
internal sealed record Comparison(double Ours, double Other, double Ratio);
