using System.Globalization;
using System.Text;
using System.Xml;
using MiniPacs.Dicom;

namespace MiniPacs.Server;

/// <summary>Writes the Native DICOM Model of PS3.19 A.1.</summary>
internal sealed class NativeXml(XmlWriter xml, Func<string, Element, string?>? bulkDataUri)
{
    private const string Namespace = "http://dicom.nema.org/PS3.19/models/NativeDICOM";

    // In a private tag gggg,xxee, the creator of the block xx stands at gggg,00xx. The XML gives the tag as gggg,00ee.
    private const ushort FirstPrivateDataElement = 0x1000;
    private const uint WithoutPrivateBlock = 0xFFFF00FF;

    private static readonly XmlWriterSettings Settings = new()
    {
        Encoding = new UTF8Encoding(encoderShouldEmitUTF8Identifier: false),
        NewLineHandling = NewLineHandling.Entitize,
    };

    private static readonly string[] NameGroups = ["Alphabetic", "Ideographic", "Phonetic"];
    private static readonly string[] NameComponents = ["FamilyName", "GivenName", "MiddleName", "NamePrefix", "NameSuffix"];

    public static void Write(Stream body, DataSet dataSet, Func<string, Element, string?>? bulkDataUri = null)
    {
        using var xml = XmlWriter.Create(body, Settings);
        xml.WriteStartElement("NativeDicomModel", Namespace);
        xml.WriteAttributeString(prefix: "xml", localName: "space", ns: null, value: "preserve");
        new NativeXml(xml, bulkDataUri).WriteDataSet(dataSet, pathPrefix: "");
        xml.WriteEndElement();
    }

    /// <summary>Replaces the characters that XML has no way to spell, which are most of the control characters.</summary>
    private static string LegalInXml(string text)
    {
        var legal = new StringBuilder(text.Length);
        foreach (Rune rune in text.EnumerateRunes())
        {
            bool isLegal = !rune.IsBmp || XmlConvert.IsXmlChar((char)rune.Value);
            Rune shown = isLegal ? rune : Rune.ReplacementChar;
            legal.Append(shown.ToString());
        }

        return legal.ToString();
    }

    private static string? PrivateCreatorOf(Tag tag, DataSet dataSet)
    {
        if (!tag.IsPrivate || tag.Element < FirstPrivateDataElement)
        {
            return null;
        }

        ushort block = (ushort)(tag.Element >> 8);
        return dataSet.GetString(new Tag(tag.Group, block));
    }

    /// <summary>Gives each piece of a person's name its label, and leaves out the empty ones.</summary>
    private static IEnumerable<(string Label, string Piece)> SplitName(string name, char separator, string[] labels) =>
        labels.Zip(name.Split(separator, labels.Length)).Where(labelled => labelled.Second.Length > 0);

    private void WriteDataSet(DataSet dataSet, string pathPrefix)
    {
        foreach (Element element in dataSet)
        {
            bool isGroupLength = element.Tag.Element == 0;
            if (!isGroupLength)
            {
                WriteAttribute(element, PrivateCreatorOf(element.Tag, dataSet), pathPrefix);
            }
        }
    }

    private void WriteAttribute(Element element, string? privateCreator, string pathPrefix)
    {
        Tag tag = element.Tag;
        Tag shownTag = privateCreator is null ? tag : new Tag(tag.Value & WithoutPrivateBlock);
        xml.WriteStartElement("DicomAttribute");
        xml.WriteAttributeString("tag", shownTag.ToHex());
        xml.WriteAttributeString("vr", element.Vr.ToString());
        if (privateCreator is not null)
        {
            xml.WriteAttributeString("privateCreator", LegalInXml(privateCreator));
        }
        else if (tag.Keyword is { } keyword)
        {
            xml.WriteAttributeString("keyword", keyword);
        }

        if (!element.IsEmpty)
        {
            WriteContent(element, pathPrefix + tag.ToHex());
        }

        xml.WriteEndElement();
    }

    private void WriteContent(Element element, string path)
    {
        if (element.Vr == Vr.SQ)
        {
            WriteNumbered("Item", element.Items, (item, index) => WriteDataSet(item, $"{path}/{index}/"));
        }
        else if (element.Vr == Vr.PN)
        {
            WriteNumbered("PersonName", element.GetStrings(), (name, _) => WriteName(name));
        }
        else if (!element.Vr.IsBytes())
        {
            string[] values = element.Tag == Tags.SpecificCharacterSet ? [CharacterSet.Utf8.Name] : element.GetStrings();
            WriteNumbered("Value", values, (value, _) => xml.WriteString(LegalInXml(value)));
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
        foreach ((string group, string components) in SplitName(name, '=', NameGroups))
        {
            xml.WriteStartElement(group);
            foreach ((string component, string value) in SplitName(components, '^', NameComponents))
            {
                xml.WriteElementString(component, LegalInXml(value));
            }

            xml.WriteEndElement();
        }
    }
}
