using System.Net;
using System.Net.NetworkInformation;
using MiniPacs.Pki;
using MiniPacs.Tls;

namespace MiniPacs.Harness.Checks;

/// <summary>One occasion on which the client is to connect.</summary>
/// <param name="Number">From 1.</param>
/// <param name="Description">What the server plays this time.</param>
/// <param name="Port">Where it listens.</param>
public sealed record ClientCase(int Number, string Description, int Port)
{
    /// <summary>The check that it belongs to. How many cases a run takes depends on the client's answers.</summary>
    public CheckProgress? Progress { get; init; }
}

/// <summary>The settings of a run against a client, for which we play the server through one case after another.</summary>
public sealed record ClientCheckOptions : CheckOptions
{
    private const int DicomTlsPort = 2762;
    private const int AnyFreePort = 0;

    private static readonly TimeSpan CaseTimeoutForPerson = TimeSpan.FromMinutes(5);

    /// <summary>Port 0 picks a free one. <see cref="IPAddress.IPv6Any"/> takes IPv4 too.</summary>
    public IPEndPoint Endpoint { get; init; } = new(IPAddress.Loopback, AnyFreePort);

    /// <summary>The host names and addresses by which the client knows us, for the test certificates.</summary>
    public IReadOnlyList<string> Names { get; init; } = ["localhost", "127.0.0.1", "::1"];

    /// <summary>The device's address. By default it is that of the first caller that speaks TLS or DICOM.</summary>
    public IPAddress? From { get; init; }

    /// <summary>
    /// How long a case stays open after a failed handshake, for a client that tries again in another way. By default 3 seconds, and
    /// 7 after the first refusals or once the client has tried again late. With <see cref="Connect"/> only the first refusals are watched,
    /// for 3 seconds, unless the client turns out to go on after it has completed.
    /// </summary>
    public TimeSpan? Watch { get; init; }

    /// <summary>What the report calls the client. By default, its address.</summary>
    public string? Label { get; init; }

    /// <summary>
    /// Makes the client connect, and completes when the client is done. It may throw, as a refusing client does. Without it, each case
    /// waits for a connection that somebody else brings about.
    /// </summary>
    public Func<ClientCase, CancellationToken, Task>? Connect { get; init; }

    /// <summary>How long one case may take.</summary>
    public TimeSpan CaseTimeout { get; init; } = TimeSpan.FromSeconds(30);

    /// <summary>Called when the server is ready for a case.</summary>
    public Action<ClientCase>? CaseStarted { get; init; }

    /// <summary>Called with what the client did in a case.</summary>
    public Action<ClientCase, string>? CaseEnded { get; init; }

    /// <summary>Whether somebody has to make the device connect in each case.</summary>
    public bool IsWorkedByPerson => Connect is null;

    /// <summary>The program behind <see cref="Connect"/>, if it is one.</summary>
    internal ClientCommand? Command { get; private init; }

    internal override CertificateRole PeerRole => CertificateRole.Client;

    /// <summary>The settings for a device that a person works. By default it may call any address of this machine, on port 2762.</summary>
    /// <param name="address">The address to listen on.</param>
    /// <param name="port">The port to listen on.</param>
    /// <param name="names">The names by which the device calls this machine, besides its host name and addresses.</param>
    /// <exception cref="TlsSettingsException">One of the names is no host name or address.</exception>
    public static ClientCheckOptions ForPerson(IPAddress? address, int? port, IReadOnlyList<string> names)
    {
        var endpoint = new IPEndPoint(address ?? IPAddress.Any, port ?? DicomTlsPort);
        return ListeningOn(endpoint, names) with { CaseTimeout = CaseTimeoutForPerson };
    }

    /// <summary>The settings for a program that is run in each case. By default it calls loopback, on a free port if it can.</summary>
    /// <param name="command">The program.</param>
    /// <param name="address">The address to listen on.</param>
    /// <param name="port">The port to listen on.</param>
    /// <param name="names">The names by which the program calls this machine, besides its host name and addresses.</param>
    /// <exception cref="TlsSettingsException">The program cannot learn the port, or a name is no host name or address.</exception>
    public static ClientCheckOptions ForCommand(ClientCommand command, IPAddress? address, int? port, IReadOnlyList<string> names)
    {
        if (port == AnyFreePort && !command.HasPort)
        {
            throw new TlsSettingsException(
                $"With --port 0 the command must have {ClientCommand.Placeholder} in it, or it cannot know where to connect.");
        }

        int usualPort = command.HasPort ? AnyFreePort : DicomTlsPort;
        var endpoint = new IPEndPoint(address ?? IPAddress.Loopback, port ?? usualPort);
        return ListeningOn(endpoint, names) with { Command = command, Label = command.Name, Connect = command.RunAsync };
    }

    internal override IEnumerable<RunSetting> Describe() => base.Describe().Concat(RunSetting.Given(
    [
        ("--from", From?.ToString()),
        ("--san", Identities.Count == 0 ? RunSetting.List(Names) : null),
        ("--wait", RunSetting.Seconds(CaseTimeout)),
        ("--watch", Watch is { } watch ? RunSetting.Seconds(watch) : null),
    ]));

    private static ClientCheckOptions ListeningOn(IPEndPoint endpoint, IReadOnlyList<string> names)
    {
        if (names.FirstOrDefault(name => !CertificateSpec.IsHostName(name)) is { } wrong)
        {
            throw new TlsSettingsException($"--san takes a host name or an IP address, not '{wrong}'.");
        }

        var options = new ClientCheckOptions { Endpoint = endpoint };
        IEnumerable<string> ownNames = NamesOfThisMachine(endpoint.Address).Where(CertificateSpec.IsHostName);
        return options with { Names = [.. options.Names.Union(ownNames).Union(names)] };
    }

    /// <summary>The names and addresses by which a listener on this address can be reached.</summary>
    private static IEnumerable<string> NamesOfThisMachine(IPAddress address)
    {
        if (IPAddress.IsLoopback(address))
        {
            return [address.ToString()];
        }

        bool isEveryAddress = address.Equals(IPAddress.Any) || address.Equals(IPAddress.IPv6Any);
        IEnumerable<IPAddress> addresses = isEveryAddress ? AllAddresses() : [address];
        return addresses.Select(own => own.ToString()).Prepend(Dns.GetHostName());
    }

    private static IEnumerable<IPAddress> AllAddresses() => NetworkInterface.GetAllNetworkInterfaces()
        .SelectMany(card => card.GetIPProperties().UnicastAddresses)
        .Select(own => own.Address)
        .Where(own => !own.IsIPv6LinkLocal);
}
