using System.Globalization;
using System.Text;
using System.Xml;
using MiniPacs.Dicom;

namespace MiniPacs.Server;

/// <summary>Writes the Native DICOM Model of PS3.19 A.1.</summary>
internal sealed class NativeXml(XmlWriter xml, Func<string, Element, string?>? bulkDataUri)
{
    private const string Namespace = "http://dicom.nema.org/PS3.19/models/NativeDICOM";

    private static readonly string[] NameGroups = ["Alphabetic", "Ideographic", "Phonetic"];
    private static readonly string[] NameComponents = ["FamilyName", "GivenName", "MiddleName", "NamePrefix", "NameSuffix"];

    public static void Write(Stream body, DataSet dataSet, Func<string, Element, string?>? bulkDataUri = null)
    {
        using var xml = XmlWriter.Create(
            body, new XmlWriterSettings { Encoding = new UTF8Encoding(false), NewLineHandling = NewLineHandling.Entitize });
        xml.WriteStartElement("NativeDicomModel", Namespace);
        xml.WriteAttributeString("xml", "space", null, "preserve");
        new NativeXml(xml, bulkDataUri).Write(dataSet, "");
        xml.WriteEndElement();
    }

    // XML has no way to spell most control characters.
    private static string Legal(string text) =>
        string.Concat(text.EnumerateRunes()
            .Select(rune => (!rune.IsBmp || XmlConvert.IsXmlChar((char)rune.Value) ? rune : Rune.ReplacementChar).ToString()));

    private void Write(DataSet dataSet, string prefix)
    {
        foreach (Element element in dataSet.Where(element => element.Tag.Element != 0))
        {
            // A private attribute is known by its creator and its place in that creator's block.
            Tag tag = element.Tag;
            string? creator = tag is { IsPrivate: true, Element: >= 0x1000 }
                ? dataSet.GetString(new Tag(tag.Group, (ushort)(tag.Element >> 8)))
                : null;
            xml.WriteStartElement("DicomAttribute");
            xml.WriteAttributeString("tag", (creator is null ? tag : new Tag(tag.Value & 0xFFFF00FF)).ToHex());
            xml.WriteAttributeString("vr", element.Vr.ToString());
            if ((creator ?? tag.Keyword) is { } name)
            {
                xml.WriteAttributeString(creator is null ? "keyword" : "privateCreator", Legal(name));
            }

            if (!element.IsEmpty)
            {
                WriteContent(element, prefix + tag.ToHex());
            }

            xml.WriteEndElement();
        }
    }

    private void WriteContent(Element element, string path)
    {
        if (element.Vr == Vr.SQ)
        {
            WriteNumbered("Item", element.Items, (item, index) => Write(item, $"{path}/{index}/"));
        }
        else if (element.Vr == Vr.PN)
        {
            WriteNumbered("PersonName", element.GetStrings(), (name, _) => WriteName(name));
        }
        else if (!element.Vr.IsBytes())
        {
            string[] values = element.Tag == Tags.SpecificCharacterSet ? [CharacterSet.Utf8.Name] : element.GetStrings();
            WriteNumbered("Value", values, (value, _) => xml.WriteString(Legal(value)));
        }
        else if (bulkDataUri?.Invoke(path, element) is { } uri)
        {
            xml.WriteStartElement("BulkData");
            xml.WriteAttributeString("uri", uri);
            xml.WriteEndElement();
        }
        else
        {
            xml.WriteElementString("InlineBinary", Convert.ToBase64String(element.Bytes.Span));
        }
    }

    private void WriteNumbered<T>(string name, IEnumerable<T> values, Action<T, int> write)
    {
        foreach ((int index, T value) in values.Index())
        {
            xml.WriteStartElement(name);
            xml.WriteAttributeString("number", (index + 1).ToString(CultureInfo.InvariantCulture));
            write(value, index);
            xml.WriteEndElement();
        }
    }

    private void WriteName(string name)
    {
        foreach ((string group, string text) in NameGroups.Zip(name.Split('=', NameGroups.Length)).Where(pair => pair.Second.Length > 0))
        {
            xml.WriteStartElement(group);
            foreach ((string component, string value) in NameComponents.Zip(text.Split('^', NameComponents.Length))
                .Where(pair => pair.Second.Length > 0))
            {
                xml.WriteElementString(component, Legal(value));
            }

            xml.WriteEndElement();
        }
    }
}
