namespace MiniPacs.Dcmtk;

/// <summary>A file that storescp has stored.</summary>
/// <param name="Folder">The output folder, or the study's folder in it.</param>
/// <param name="Name">The file's name in that folder.</param>
/// <param name="ClassPrefix">dcmtk's short name for its SOP class, such as CT.</param>
internal sealed record ReceivedFile(string Folder, string Name, string ClassPrefix);
