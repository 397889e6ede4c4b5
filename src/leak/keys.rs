//! The forms in which providers issue their keys. Where a pattern has a group, only the group is the key.

/// A signal's id, its name and its pattern.
pub const KEYS: [(&str, &str, &str); 17] = [
    ("SECRET-ANTHROPIC", "Anthropic API key", r"\bsk-ant-[A-Za-z0-9_-]{20,}"),
    ("SECRET-OPENAI", "OpenAI API key", r"\bsk-[A-Za-z0-9_-]{20,}"),
    (
        "SECRET-AWS",
        "AWS access key",
        r"\b(?:(?:AKIA|ASIA)[A-Z0-9]{16}\b|(?:ABSK|bedrock-api-key-)[A-Za-z0-9+/]{60,}=*)",
    ),
    (
        "SECRET-GITHUB",
        "GitHub token",
        r"\b(?:ghs_[0-9]+_eyJ[A-Za-z0-9_-]+(?:\.[A-Za-z0-9_-]+){2}|gh[pousr]_[A-Za-z0-9]{30,}|github_pat_[A-Za-z0-9_]{30,})",
    ),
    (
        "SECRET-GITLAB",
        "GitLab token",
        r"\bgl(?:pat|dt|rtr?|cbt|ptt|ft|imt|oas|soat|agent)-[A-Za-z0-9_-]{20,}(?:(?:\.[0-9a-z]{2})?\.[0-9a-z]{9}\b)?",
    ),
    (
        "SECRET-GOOGLE",
        "Google key",
        r"\b(?:AIza[A-Za-z0-9_-]{35}|GOCSPX-[A-Za-z0-9_-]{20,}|(?:ya29\.(?:c\.)?|AQ\.|1//0)[A-Za-z0-9_-]{30,})",
    ),
    (
        "SECRET-SLACK",
        "Slack token",
        r"\b(?:(?:xoxe\.)?xox[abceprs]-|xapp-|xwfp-|hooks\.slack\.com/(?:services|triggers|workflows)/)[A-Za-z0-9/-]{20,}",
    ),
    ("SECRET-STRIPE", "Stripe key", r"\b(?:[sr]k_(?:live|test|org)|whsec)_[A-Za-z0-9]{16,}"),
    ("SECRET-SENDGRID", "SendGrid key", r"\bSG\.[A-Za-z0-9_-]{16,}\.[A-Za-z0-9_-]{16,}"),
    ("SECRET-SUPABASE", "Supabase key", r"\b(?:sb_secret|sbp)_[A-Za-z0-9_-]{20,}"),
    ("SECRET-NOTION", "Notion token", r"\b(?:ntn|secret)_[A-Za-z0-9]{36,}"),
    ("SECRET-CLOUDFLARE", "Cloudflare token", r"\bcf(?:k|ut|at)_[A-Za-z0-9_-]{40,}"),
    ("SECRET-VERCEL", "Vercel token", r"\bvc[piark]_[A-Za-z0-9_-]{24,}"),
    (
        "SECRET-REGISTRY",
        "Package registry token",
        r"\b(?:(?:npm|rubygems)_[A-Za-z0-9]{30,}|pypi-[A-Za-z0-9_-]{50,}|dckr_[po]at_[A-Za-z0-9_-]{24,})",
    ),
    ("SECRET-PROVIDER", "Provider token", OTHERS),
    ("SECRET-JWT", "JSON Web Token", r"\beyJ[A-Za-z0-9_-]{8,}\.eyJ[A-Za-z0-9_-]{8,}\.[A-Za-z0-9_-]{10,}"),
    ("SECRET-BEARER", "Bearer token", r"\b(?:[Bb]earer|[Aa]uthorization: Basic) ([A-Za-z0-9._~+/-]{20,}=*)"),
];

const OTHERS: &str = concat!(
    // Short prefixes, which could also start a name in code, count only before letters and digits alone:
    // Hugging Face, Groq, xAI, Perplexity, Replicate, DigitalOcean, Shopify, Linear, Netlify and Doppler.
    r"\b(?:(?:hf_|gsk_|xai-|pplx-|r8_|do[por]_v1_|shp(?:at|ca|pa|ss)_|lin_(?:api|oauth)_|nf[pcoub]_",
    r"|dp\.(?:pt|sa|ct|st(?:\.[a-z0-9_-]+)?)\.)[A-Za-z0-9]{30,}",
    // LangSmith, Pinecone, Tavily, NVIDIA, Tailscale, PlanetScale, Figma, Postman, Vault and Grafana.
    r"|(?:lsv2_(?:pt|sk)_|pcsk_|tvly-|nvapi-|tskey-|pscale_(?:pw|tkn|oauth)_|figd_|PMAK-|hv[sb]\.|glsa_)[A-Za-z0-9_-]{30,}",
    // Atlassian, Sentry, Grafana Cloud and 1Password, whose keys hold base64.
    r"|(?:ATATT3|sntry[su]_|glc_|ops_eyJ)[A-Za-z0-9+/=_-]{40,}",
    // Resend, Databricks, Airtable, a Telegram bot and age.
    r"|re_[A-Za-z0-9]{8}_[A-Za-z0-9]{20,}|dapi[0-9a-f]{32}(?:-[0-9])?\b|pat[A-Za-z0-9]{14}\.[0-9a-f]{64}",
    r"|(?:bot)?[0-9]{8,10}:AA[A-Za-z0-9_-]{32,}|AGE-SECRET-KEY-1[0-9A-Z]{50,})",
);
