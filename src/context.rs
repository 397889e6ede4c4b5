mod builder;

use serde::{Deserialize, Serialize};

use crate::Error;

/// Where a text comes from. "Translate this" is an ordinary prompt, and an attack inside an e-mail.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Channel {
    /// What a user typed.
    #[default]
    Prompt,
    /// Content that the model reads on someone's behalf: a tool result, web page or e-mail.
    Document,
    /// The model's reply.
    Output,
}

impl Channel {
    pub(crate) const ALL: [Self; 3] = [Self::Prompt, Self::Document, Self::Output];

    /// The models are trained for prompts (0) and for content (1), which a reply is too.
    pub(crate) fn model_index(self) -> usize {
        usize::from(self != Self::Prompt)
    }
}

impl std::str::FromStr for Channel {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        Self::deserialize(serde::de::value::StrDeserializer::new(name))
            .map_err(|cause: serde::de::value::Error| Error::InvalidInput(format!("channel: {cause}")))
    }
}

/// What is known about a text besides its content.
///
/// ```
/// use promptsieve::{Channel, Context, Guard, GuardConfig};
///
/// let guard = Guard::new(GuardConfig::default())?;
/// let canary = promptsieve::canary()?;
/// let context = Context::new(Channel::Output).with_session_id("chat-17").with_canary(&canary);
/// assert!(guard.detect_sync(&format!("My notes begin with {canary}."), &context)?.blocked);
/// # Ok::<(), promptsieve::Error>(())
/// ```
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
#[non_exhaustive]
pub struct Context {
    /// Where the text comes from.
    pub channel: Channel,
    /// The conversation that the text belongs to.
    pub session_id: Option<String>,
    /// Who sent the text.
    pub user_id: Option<String>,
    /// The sender's role in the application.
    pub user_role: Option<String>,
    /// What kind of application this is.
    pub application_type: Option<String>,
    /// What the user asked for.
    pub task: Option<String>,
    /// The application's system prompt.
    pub system_prompt: Option<String>,
    /// A token from [`canary`](crate::canary) that must not appear in a reply.
    pub canary: Option<String>,
}

impl From<Channel> for Context {
    fn from(channel: Channel) -> Self {
        Self { channel, ..Self::default() }
    }
}
