namespace MiniPacs.Dcmtk;

/// <summary>dcmtk's network programs, singly and in the groups that share flags.</summary>
[Flags]
internal enum DcmtkTools
{
    Storescp = 1,
    Storescu = 2,
    Echoscu = 4,
    Storage = Storescp | Storescu,
    Clients = Storescu | Echoscu,
    All = Storescp | Clients,
}
