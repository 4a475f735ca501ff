using System.Globalization;
using Npgsql;

namespace MiniPacs.Archive;

/// <summary>Reads a URL as libpq does. No message quotes any of it, since a misplaced character can put the password anywhere.</summary>
internal static class PostgresUrl
{
    private const string Form =
        "Write it as postgres://USER:PASSWORD@HOST:PORT/DATABASE, with any / ? # or @ in the password percent-encoded.";

    /// <summary>The settings for each host that the URL names, in its order.</summary>
    /// <param name="url">Several hosts are separated by commas.</param>
    /// <param name="connectSeconds">For a URL that has no <c>connect_timeout</c>.</param>
    public static NpgsqlConnectionStringBuilder[] Parse(string url, int connectSeconds)
    {
        string afterScheme = WithoutScheme(url);
        (string location, string query) = SplitAt(afterScheme, '?');
        (string authority, string database) = SplitAt(location, '/');
        (string credentials, string hostList) =
            authority.Contains('@', StringComparison.Ordinal) ? SplitAt(authority, '@') : ("", authority);

        // Either character shows a password that was not percent-encoded, and that has been split in the wrong places.
        if (afterScheme.Contains('#', StringComparison.Ordinal) || (hostList + database).Contains('@', StringComparison.Ordinal))
        {
            throw Unreadable();
        }

        (string user, string password) = SplitAt(credentials, ':');
        var settings = new NpgsqlConnectionStringBuilder
        {
            Username = Decoded(user),
            Password = Decoded(password),
            Database = Decoded(database),
            GssEncryptionMode = GssEncryptionMode.Disable,
            Timeout = connectSeconds,
        };
        (string Host, string Port)[] listed = Array.ConvertAll(hostList.Split(','), HostAndPort);
        string[] hosts = Array.ConvertAll(listed, address => address.Host);
        string[] ports = Array.ConvertAll(listed, address => address.Port);
        foreach (string pair in query.Split('&', StringSplitOptions.RemoveEmptyEntries))
        {
            (string name, string encoded) = SplitAt(pair, '=');
            string value = Uri.UnescapeDataString(encoded);
            switch (name.ToLowerInvariant())
            {
                case "host":
                    hosts = value.Split(',');
                    break;
                case "port":
                    ports = value.Split(',');
                    break;
                case "target_session_attrs" when value is "read-write" or "primary" or "any":
                    // The host that takes writes is always the one that is looked for.
                    break;
                default:
                    Apply(settings, name.ToLowerInvariant(), value);
                    break;
            }
        }

        return ForEachHost(settings, hosts, ports);
    }

    private static string WithoutScheme(string url)
    {
        string[] halves = url.Trim().Split("://", 2);
        if (halves.Length != 2 || halves[0].ToLowerInvariant() is not ("postgres" or "postgresql"))
        {
            throw new ArchiveException($"The index is not a PostgreSQL URL. {Form} Leave it out to use SQLite.");
        }

        return halves[1];
    }

    private static NpgsqlConnectionStringBuilder[] ForEachHost(NpgsqlConnectionStringBuilder common, string[] hosts, string[] ports)
    {
        bool onePortForAll = ports.Length == 1;
        if (!onePortForAll && ports.Length != hosts.Length)
        {
            throw new ArchiveException("The index URL has not as many ports as hosts. Give one port for all, or one for each.");
        }

        var settings = new NpgsqlConnectionStringBuilder[hosts.Length];
        for (int i = 0; i < hosts.Length; i++)
        {
            settings[i] = new NpgsqlConnectionStringBuilder(common.ConnectionString)
            {
                Host = hosts[i].Length > 0 ? hosts[i] : "localhost",
                Port = PortOf(onePortForAll ? ports[0] : ports[i]),
            };
        }

        return settings;
    }

    private static ArchiveException Unreadable() => new($"The index URL cannot be read. {Form}");

    private static (string Before, string After) SplitAt(string text, char separator) =>
        text.Split(separator, 2) is [var before, var after] ? (before, after) : (text, "");

    private static string? Decoded(string text) => text.Length > 0 ? Uri.UnescapeDataString(text) : null;

    private static (string Host, string Port) HostAndPort(string address)
    {
        // An IPv6 address stands in brackets, because it has colons of its own.
        bool bracketed = address.StartsWith('[');
        (string host, string port) = bracketed ? SplitAt(address[1..], ']') : SplitAt(address, ':');
        if (bracketed)
        {
            port = port.TrimStart(':');
        }

        // The port is checked even if a parameter will replace it, since what is no number may be part of the password.
        PortOf(port);
        return (Uri.UnescapeDataString(host), port);
    }

    private static int PortOf(string text)
    {
        if (text.Length == 0)
        {
            return NpgsqlConnection.DefaultPort;
        }

        if (!ushort.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out ushort port) || port == 0)
        {
            throw Unreadable();
        }

        return port;
    }

    private static void Apply(NpgsqlConnectionStringBuilder settings, string name, string value)
    {
        string? keyword = name switch
        {
            "password" or "passfile" or "options" => name,
            "dbname" => "Database",
            "user" => "Username",
            "sslmode" => "SSL Mode",
            "sslrootcert" => "Root Certificate",
            "sslcert" => "SSL Certificate",
            "sslkey" => "SSL Key",
            "sslpassword" => "SSL Password",
            "connect_timeout" => "Timeout",
            "application_name" => "Application Name",
            _ => null,
        };
        if (keyword is null)
        {
            throw WrongParameter();
        }

        try
        {
            // Npgsql spells verify-full as VerifyFull.
            settings[keyword] = name == "sslmode" ? value.Replace("-", "", StringComparison.Ordinal) : value;
        }
        catch (ArgumentException)
        {
            throw WrongParameter();
        }
    }

    private static ArchiveException WrongParameter() => new(
        "The index URL has an unknown parameter, or a wrong value for one. It takes host, port, dbname, user, password, passfile, "
        + "sslmode, sslrootcert, sslcert, sslkey, sslpassword, connect_timeout, application_name, options and "
        + "target_session_attrs=read-write.");
}
