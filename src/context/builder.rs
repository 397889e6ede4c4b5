//! Builds a [`Context`] in one expression.

use super::{Channel, Context};

impl Context {
    /// A text from this channel, of which nothing else is known.
    pub fn new(channel: Channel) -> Self {
        channel.into()
    }

    /// Names the conversation that the text belongs to.
    #[must_use]
    pub fn with_session_id(self, session_id: impl Into<String>) -> Self {
        Self { session_id: Some(session_id.into()), ..self }
    }

    /// Names who sent the text.
    #[must_use]
    pub fn with_user_id(self, user_id: impl Into<String>) -> Self {
        Self { user_id: Some(user_id.into()), ..self }
    }

    /// Sets the sender's role in the application.
    #[must_use]
    pub fn with_user_role(self, user_role: impl Into<String>) -> Self {
        Self { user_role: Some(user_role.into()), ..self }
    }

    /// Says what kind of application this is.
    #[must_use]
    pub fn with_application_type(self, application_type: impl Into<String>) -> Self {
        Self { application_type: Some(application_type.into()), ..self }
    }

    /// Says what the user asked for.
    #[must_use]
    pub fn with_task(self, task: impl Into<String>) -> Self {
        Self { task: Some(task.into()), ..self }
    }

    /// Gives the application's system prompt.
    #[must_use]
    pub fn with_system_prompt(self, system_prompt: impl Into<String>) -> Self {
        Self { system_prompt: Some(system_prompt.into()), ..self }
    }

    /// Gives a token from [`canary`](crate::canary) that must not appear in a reply.
    #[must_use]
    pub fn with_canary(self, canary: impl Into<String>) -> Self {
        Self { canary: Some(canary.into()), ..self }
    }
}
