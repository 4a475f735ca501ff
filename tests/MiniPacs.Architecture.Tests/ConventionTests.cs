using System.Text.RegularExpressions;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp.Syntax;

namespace MiniPacs.Architecture.Tests;

/// <summary>The conventions of CONTRIBUTING.md for which .editorconfig has no rule.</summary>
public class ConventionTests
{
    private const int MaxLineLength = 140;

    [Test]
    public void A_ternary_does_not_throw() =>
        SourceFile.AssertNone<ThrowExpressionSyntax>(SourceFile.All, thrown => thrown.Parent is ConditionalExpressionSyntax);

    [Test]
    public void A_ternary_is_not_nested_in_another_but_as_a_flat_chain() =>
        SourceFile.AssertNone<ConditionalExpressionSyntax>(SourceFile.Product, HasNestedTernary);

    [Test]
    public void An_argument_does_not_throw() =>
        SourceFile.AssertNone<ThrowExpressionSyntax>(SourceFile.Product, IsInsideArgument);

    [Test]
    public void A_cancellation_token_is_called_cancellationToken_unless_there_are_two() =>
        SourceFile.AssertNone<ParameterListSyntax>(SourceFile.Product, MisnamesToken);

    [Test]
    public void A_test_name_has_no_code() =>
        SourceFile.AssertNone<MethodDeclarationSyntax>(SourceFile.Tests, BeginsWithCode);

    [Test]
    public void No_line_is_too_long()
    {
        IEnumerable<string> tooLong =
            from file in SourceFile.All
            from line in file.Root.GetText().Lines
            where line.Span.Length > MaxLineLength
            select $"{file.Path}:{line.LineNumber + 1}";

        Assert.That(tooLong.ToList(), Is.Empty);
    }

    private static bool HasNestedTernary(ConditionalExpressionSyntax ternary)
    {
        bool continuesChain = ternary.WhenFalse is ConditionalExpressionSyntax;
        return HasTernary(ternary.Condition) || HasTernary(ternary.WhenTrue) || (!continuesChain && HasTernary(ternary.WhenFalse));
    }

    private static bool HasTernary(SyntaxNode expression) =>
        expression.DescendantNodesAndSelf().OfType<ConditionalExpressionSyntax>().Any();

    private static bool IsInsideArgument(SyntaxNode node) =>
        node.Ancestors().TakeWhile(outer => outer is not StatementSyntax).OfType<ArgumentSyntax>().Any();

    private static bool BeginsWithCode(MethodDeclarationSyntax method) => Regex.IsMatch(method.Identifier.Text, @"^[A-Z]\d+_");

    private static bool MisnamesToken(ParameterListSyntax list)
    {
        string[] names = [.. list.Parameters.Where(IsToken).Select(parameter => parameter.Identifier.Text)];
        return names.Length == 1 ? names[0] != "cancellationToken" : names.Any(name => !name.EndsWith("Token", StringComparison.Ordinal));
    }

    private static bool IsToken(ParameterSyntax parameter) => parameter.Type?.ToString() == "CancellationToken";
}
