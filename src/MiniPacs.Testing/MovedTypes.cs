global using MiniPacs.Pacs;
