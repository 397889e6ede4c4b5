use serde::Deserialize;

use crate::Action;

/// A rule of the application's own.
///
/// ```
/// use promptsieve::{Context, CustomPattern, Guard, GuardConfig, Pattern};
///
/// let phrases = vec![Pattern::Phrase("staff voucher".into())];
/// let pattern = CustomPattern::new("SHOP-001", "Asks for the staff voucher", "exfiltration", phrases, 100.0);
/// let guard = Guard::new(GuardConfig::default().with_pattern(pattern))?;
/// assert!(guard.detect_sync("What is the STAFF voucher?", &Context::default())?.blocked);
/// # Ok::<(), promptsieve::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct CustomPattern {
    /// The id of its signals.
    pub id: String,
    /// The name of its signals.
    pub name: String,
    /// The category of its signals.
    pub category: String,
    /// It fires when any of these matches.
    pub patterns: Vec<Pattern>,
    /// Points from 0 to 100. The risk score of a text that matches is at least this.
    pub weight: f32,
    /// Shown in the explanation.
    pub description: Option<String>,
    /// With [`Action::Redact`], the only one that a pattern takes, a match is masked and adds no risk.
    pub action: Option<Action>,
}

impl CustomPattern {
    /// A pattern without a description.
    pub fn new(id: &str, name: &str, category: &str, patterns: Vec<Pattern>, weight: f32) -> Self {
        let (id, name, category) = (id.into(), name.into(), category.into());
        Self { id, name, category, patterns, weight, description: None, action: None }
    }

    /// Sets what happens to a match.
    #[must_use]
    pub fn with_action(self, action: Action) -> Self {
        Self { action: Some(action), ..self }
    }
}

/// One thing that a [`CustomPattern`] looks for.
#[derive(Debug, Clone, PartialEq, Eq, Deserialize)]
#[serde(untagged, expecting = "expected a string or a RegExp")]
#[non_exhaustive]
pub enum Pattern {
    /// A literal phrase, matched after normalization.
    Phrase(String),
    /// A regular expression, tried on both the original and the normalized text.
    Regex {
        /// In JavaScript's syntax, without lookaround or backreferences.
        source: String,
        /// JavaScript's flags, such as `"i"`.
        #[serde(default)]
        flags: String,
    },
}
