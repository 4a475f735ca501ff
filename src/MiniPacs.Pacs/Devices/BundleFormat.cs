namespace MiniPacs.Pacs;

/// <summary>The form in which a device takes its certificate.</summary>
public enum BundleFormat
{
    Pem,
    Pkcs12,

    /// <summary>PKCS#12 with the old algorithms, for a device that cannot open the usual kind.</summary>
    LegacyPkcs12,

    /// <summary>The device makes its own key, and hands out a request to sign.</summary>
    SigningRequest,
}
