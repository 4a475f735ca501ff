using System.Text;

namespace MiniPacs.IO.Tests;

public sealed class TextFileTests
{
    private const string Content = "{\"name\": \"Müller^山田\"}\r\n";

    [Test]
    public void Unicode_with_a_byte_order_mark_is_read_without_it(
        [Values("utf-8", "utf-16LE", "utf-16BE", "utf-32LE", "utf-32BE")] string name)
    {
        var encoding = Encoding.GetEncoding(name);

        Assert.That(TextFile.TryDecode([.. encoding.GetPreamble(), .. encoding.GetBytes(Content)]), Is.EqualTo(Content));
    }

    [Test]
    public void Unicode_without_a_byte_order_mark_is_recognized([Values("utf-8", "utf-16LE", "utf-16BE")] string name) =>
        Assert.That(TextFile.TryDecode(Encoding.GetEncoding(name).GetBytes(Content)), Is.EqualTo(Content));

    [Test]
    public void A_code_page_is_left_to_the_caller() => Assert.That(TextFile.TryDecode(Encoding.Latin1.GetBytes("Müller")), Is.Null);

    [Test]
    public void An_empty_file_is_an_empty_text() => Assert.That(TextFile.TryDecode([]), Is.Empty);
}
