namespace MiniPacs.Dicom;

/// <summary>What the parser knows of a value before its bytes come.</summary>
/// <param name="Tag">The attribute, or for a fragment the pixels that it belongs to.</param>
/// <param name="EncodedVr">The VR in the header; None in implicit encoding.</param>
/// <param name="Vr">The same, or the dictionary's if that is None or UN.</param>
/// <param name="Length">As stated. The real one may differ by a few bytes.</param>
/// <param name="BigEndian">The byte order of the header.</param>
internal readonly record struct ValueHeader(Tag Tag, Vr EncodedVr, Vr Vr, uint Length, bool BigEndian);
