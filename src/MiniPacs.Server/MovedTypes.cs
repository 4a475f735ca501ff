global using MiniPacs.Pacs;
global using Peer = MiniPacs.Pacs.KnownPeer;
