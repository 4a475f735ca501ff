using System.Text;
using MiniPacs.Network;
using MiniPacs.Pki;

namespace MiniPacs.Dcmtk;

/// <summary>Builds storescu's association request.</summary>
internal static class StorescuRequest
{
    // All user information must fit in one item with a 16-bit length.
    private const int LongestIdentity = 65_000;

    public static AssociateRequest For(List<StorescuFile> files, DcmtkArguments given, DcmtkLog log)
    {
        AssociationProfile? profile = AssociationProfile.From(given, log);
        IReadOnlyList<(string, IReadOnlyList<string>)> contexts = profile?.Contexts ?? ContextsFromFlags(files, given);
        if (contexts.Count == 0)
        {
            throw new DcmtkException("no input files to be sent");
        }

        if (contexts.Count > AssociateRequest.MaxContexts)
        {
            throw new DcmtkException(
                $"Too many presentation contexts: {contexts.Count}, where {AssociateRequest.MaxContexts} fit. " +
                "'minipacs send' spreads them over associations.");
        }

        return NetworkFlags.ReadRequest(given, ProposedContext.Number(contexts)) with
        {
            User = new UserInformation { Roles = profile?.Roles ?? [], Extended = profile?.Extended ?? [], Identity = ReadIdentity(given) },
        };
    }

    private static List<(string, IReadOnlyList<string>)> ContextsFromFlags(List<StorescuFile> files, DcmtkArguments given)
    {
        IReadOnlyList<string>[] syntaxLists = SyntaxListsPerClass(given);
        string[] classes = [.. files.Select(file => file.Source?.SopClassUid).OfType<string>().Distinct()];
        if (!given.Has("--required"))
        {
            // dcmtk's fixed list gives way to the files' classes where both do not fit.
            int room = Math.Max((AssociateRequest.MaxContexts / syntaxLists.Length) - classes.Length, 0);
            classes = [.. classes, .. ClassPrefixes.ProposedByDefault.Except(classes).Take(room)];
        }
        else if (!given.Has("--no-halt"))
        {
            // With -R, dcmtk reads every file before it connects, so a bad one ends the run here.
            foreach (StorescuFile file in files)
            {
                file.RequireSource();
            }
        }

        return [.. classes.SelectMany(uid => syntaxLists.Select(syntaxes => (uid, syntaxes)))];
    }

    /// <summary>Each class gets one context for the preferred syntax and one for the others, or with <c>+C</c> one for all.</summary>
    private static IReadOnlyList<string>[] SyntaxListsPerClass(DcmtkArguments given)
    {
        IReadOnlyList<string> syntaxes = SyntaxFlags.Proposed(given.Choice("--propose-uncompr"));
        if (given.Has("--combine") || syntaxes.Count == 1)
        {
            return [syntaxes];
        }

        return [[syntaxes[0]], [.. syntaxes.Skip(1)]];
    }

    private static UserIdentity? ReadIdentity(DcmtkArguments given)
    {
        string? flag = given.Chosen("--user");
        if (flag != "--user")
        {
            given.Forbid("only allowed with --user", "--password", "--empty-password");
        }

        if (flag is null)
        {
            given.Forbid("only allowed with --user, --kerberos, --saml or --jwt", "--pos-response");
            return null;
        }

        string value = given.Value(flag)!;
        string? password = given.Has("--empty-password") ? "" : given.Value("--password");
        (UserIdentityType type, byte[] primary) = flag switch
        {
            "--kerberos" => (UserIdentityType.Kerberos, PkiFile.ReadBytes(value)),
            "--saml" => (UserIdentityType.Saml, PkiFile.ReadBytes(value)),
            "--jwt" => (UserIdentityType.JsonWebToken, Encoding.UTF8.GetBytes(PkiFile.ReadText(value).Trim())),
            _ when password is null => (UserIdentityType.Username, Encoding.UTF8.GetBytes(value)),
            _ => (UserIdentityType.UsernameAndPasscode, Encoding.UTF8.GetBytes(value)),
        };
        byte[] secondary = Encoding.UTF8.GetBytes(password ?? "");
        if (primary.Length == 0 || primary.Length + secondary.Length > LongestIdentity)
        {
            throw new UsageException($"Invalid value for option {flag}: a user identity has 1 to {LongestIdentity} bytes");
        }

        return new UserIdentity(type, primary, secondary, given.Has("--pos-response"));
    }
}
