using Org.BouncyCastle.Tls;

namespace MiniPacs.Tls.Tests;

/// <summary>Holds what MiniPacs assumes about the names that BouncyCastle gives to code points.</summary>
public class NameTests
{
    [TestCase(0x7777, "0x7777")]
    [TestCase(0xFE01, "0xFE01")]
    public void An_unknown_or_private_code_is_named_by_its_number(int code, string name)
    {
        string[] names = [TlsNames.Group(code), TlsNames.Scheme(code), TlsNames.Extension(code), TlsNames.Suite(code)];

        Assert.That(names, Is.All.EqualTo(name));
    }

    [Test]
    public void An_unknown_alert_is_named_by_its_number() => Assert.That(TlsNames.Alert(200), Is.EqualTo("0x00C8"));

    [Test]
    public void Each_alert_that_code_tells_apart_has_the_name_that_a_transcript_records()
    {
        IEnumerable<object?> told = typeof(AlertNames).GetFields().Select(field => field.GetValue(null));
        IEnumerable<string> recorded = typeof(AlertDescription).GetFields().Select(field => TlsNames.Alert((short)field.GetValue(null)!));

        Assert.That(told, Is.Not.Empty.And.SubsetOf(recorded));
    }
}
