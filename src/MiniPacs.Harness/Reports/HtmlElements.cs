using System.Xml.Linq;

namespace MiniPacs.Harness.Reports;

/// <summary>Makes the elements of a page. Content is text, attributes, elements or lists of elements; null is left out.</summary>
internal static class HtmlElements
{
    public static XElement Element(string name, params object?[] content)
    {
        // The empty string keeps an element without content from being written as <td/>, which HTML reads as left open.
        return new XElement(name, "", content.Select(item => item is string text ? text.Printable() : item));
    }

    public static XAttribute Class(string name) => new("class", name);

    public static XAttribute Id(string id) => new("id", id);

    public static XElement Table(params object?[] content) => Element("table", content);

    public static XElement Row(params object?[] content) => Element("tr", content);

    public static XElement Cell(params object?[] content) => Element("td", content);

    public static XElement Paragraph(params object?[] content) => Element("p", content);

    public static XElement Strong(string text) => Paragraph(Class("strong"), text);

    public static XElement Quiet(params object?[] content) => Paragraph([Class("quiet"), .. content]);

    public static XElement Code(string text) => Element("code", text);

    public static XElement Identifier(string text) => Element("span", Class("id"), text);

    public static XElement Link(string targetId, string text) => Element("a", Class("id"), new XAttribute("href", $"#{targetId}"), text);

    public static XElement Section(string title, XElement table) =>
        Element("section", Element("h2", title), Element("div", Class("card"), table));
}
