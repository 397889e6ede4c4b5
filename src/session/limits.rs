use serde::Deserialize;

/// How much is remembered of conversations and users. The least recent are forgotten first.
#[derive(Debug, Clone, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
#[non_exhaustive]
pub struct Sessions {
    /// The most conversations.
    pub max_sessions: usize,
    /// How long a conversation is kept after its last turn.
    pub session_ttl_ms: u64,
    /// The most reputations.
    pub max_users: usize,
    /// How long a reputation is kept after its last change.
    pub user_ttl_ms: u64,
}

impl Default for Sessions {
    fn default() -> Self {
        Self { max_sessions: 10_000, session_ttl_ms: 3_600_000, max_users: 10_000, user_ttl_ms: 7 * 86_400_000 }
    }
}
