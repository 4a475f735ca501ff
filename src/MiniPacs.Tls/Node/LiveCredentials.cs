using Microsoft.Extensions.Logging;
using MiniPacs.Pki;

namespace MiniPacs.Tls;

/// <summary>Who we are and whom we trust at one moment. A connection keeps the one that it began with.</summary>
internal sealed record NodeCredentials(IReadOnlyList<Identity> Identities, TrustStore? Trust, CaNames CaNames);

/// <summary>
/// Keeps the credentials equal to their files. Each identity and the trust list reload apart, so one bad file holds up no other.
/// </summary>
internal sealed class LiveCredentials
{
    private static readonly TimeSpan ReminderInterval = TimeSpan.FromDays(1);

    private readonly Lock gate = new();
    private readonly TlsSettings settings;
    private readonly CertificateRole role;
    private readonly TlsOffer offer;
    private readonly ILogger logger;
    private readonly WatchedFiles<IReadOnlyList<Identity>>[] identities;
    private readonly WatchedFiles<TrustFiles>? trust;
    private volatile NodeCredentials current = new([], Trust: null, CaNames.None);
    private DateTimeOffset nextReminder;

    public LiveCredentials(TlsSettings settings, CertificateRole role, TlsOffer offer, ILogger logger)
    {
        this.settings = settings;
        this.role = role;
        this.offer = offer;
        this.logger = logger;
        identities = [.. settings.IdentityFiles.Select(Watch)];
        if (settings is { TrustStore: null, Trust: { } options })
        {
            trust = new WatchedFiles<TrustFiles>("the trust list", [.. options.AllPaths], old => LoadTrust(options, old));
        }

        Publish();
    }

    public NodeCredentials Current()
    {
        DateTimeOffset now = settings.Time.GetUtcNow();
        bool filesAreDue = trust?.IsDue(now) == true || Array.Exists(identities, identity => identity.IsDue(now));
        if (filesAreDue || now >= nextReminder)
        {
            lock (gate)
            {
                trust?.Refresh(now, logger, Publish);
                foreach (WatchedFiles<IReadOnlyList<Identity>> identity in identities)
                {
                    identity.Refresh(now, logger, Publish);
                }

                if (now >= nextReminder)
                {
                    Warn();
                }
            }
        }

        return current;
    }

    private WatchedFiles<IReadOnlyList<Identity>> Watch(IdentityFiles files)
    {
        string[] paths = [files.Certificate, files.Key ?? files.Certificate];
        return new($"the certificate '{files.Certificate}'", paths, old => LoadIdentities(files, old));
    }

    private IReadOnlyList<Identity> LoadIdentities(IdentityFiles files, IReadOnlyList<Identity>? old)
    {
        if (old is null)
        {
            return Identity.LoadAll(files.Certificate, files.Key, settings.Password);
        }

        // Nobody is at the terminal during a reload.
        IReadOnlyList<Identity> loaded = Identity.LoadAll(files.Certificate, files.Key, settings.Password?.WithoutPrompt());
        CheckReplacement(loaded, old);
        return loaded;
    }

    /// <summary>At start-up, defects only draw a warning, as a tester may want them. A reload must not break a node that works.</summary>
    /// <exception cref="TlsSettingsException">The new identities would do that.</exception>
    private void CheckReplacement(IReadOnlyList<Identity> loaded, IReadOnlyList<Identity> old)
    {
        DateTimeOffset now = settings.Time.GetUtcNow();
        bool AnyWorks(IEnumerable<Identity> some) => some.Any(identity => Works(identity, now));

        IEnumerable<Identity> ofOtherFiles =
            identities.Select(watched => watched.Value).Where(value => value != old).SelectMany(value => value);
        Identity[] others = [.. ofOtherFiles, .. settings.Identities];
        bool servesOtherRole = AnyWorks(others) && loaded.All(identity => identity.Leaf.IsValidAt(now) && !identity.Allows(role));
        if (AnyWorks(old) && !AnyWorks(loaded) && !servesOtherRole)
        {
            throw new TlsSettingsException(string.Join(' ', IdentityRules.Problems(loaded, offer, role, now, settings.CertificatePolicy)));
        }

        // This throws if no handshake could succeed. Its warnings are logged once the identities are in use.
        _ = IdentityRules.CheckKeys(offer, role, [.. loaded, .. others]);
    }

    private bool Works(Identity identity, DateTimeOffset now)
    {
        if (!identity.Leaf.IsValidAt(now) || !identity.Allows(role))
        {
            return false;
        }

        bool hasKeyUsage = settings.CertificatePolicy.ToleratesKeyUsage || identity.Leaf.Allows(IdentityRules.UseOfKey(offer, role));
        bool hasBrokenChain = identity.Defects(role, now).Any(defect => defect.Cause is TrustCause.BadSignature or TrustCause.NotACa);
        return hasKeyUsage && !hasBrokenChain;
    }

    private TrustFiles LoadTrust(TrustOptions options, TrustFiles? old)
    {
        TrustFiles files = TrustFiles.Load(options, old);
        foreach (string warning in files.Store.Warnings)
        {
            TlsLog.Warning(logger, warning);
        }

        return files;
    }

    private void Publish()
    {
        TrustStore? store = settings.TrustStore ?? trust?.Value.Store;
        IEnumerable<Identity> all = identities.SelectMany(identity => identity.Value).Concat(settings.Identities);
        CaNames caNames = settings.SendCaNames ? CaNames.Of(store) : CaNames.None;
        current = new NodeCredentials([.. all.Select(identity => store?.CompleteChain(identity) ?? identity)], store, caNames);
        Warn();
    }

    /// <summary>Logs what is wrong with the credentials: at start-up, after each reload, and then daily.</summary>
    private void Warn()
    {
        DateTimeOffset now = settings.Time.GetUtcNow();
        nextReminder = now + ReminderInterval;
        List<string> warnings =
        [
            .. TrustFiles.Warnings(current.Trust, now, settings.CertificatePolicy),
            .. IdentityRules.Problems(current.Identities, offer, role, now, settings.CertificatePolicy),
            .. IdentityRules.CheckKeys(offer, role, current.Identities),
        ];
        if (current.CaNames.Warning is { } tooMany)
        {
            warnings.Add(tooMany);
        }

        foreach (string warning in warnings.Distinct())
        {
            TlsLog.Warning(logger, warning);
        }
    }
}
