//! What the judge needs from its host: HTTP, and a timer.

use std::time::Duration;

use crate::Pending;

/// Connects the judge to an HTTP client and a runtime of the application's choice.
///
/// ```
/// use std::future::{pending, ready};
/// use std::time::Duration;
///
/// use promptsieve::{Guard, GuardConfig, HttpRequest, HttpResponse, Pending, Transport};
///
/// /// For a test of what happens when the provider refuses the key. `docs/guides/judge.md` has a real transport.
/// struct Refusing;
///
/// impl Transport for Refusing {
///     fn send(&self, _: HttpRequest) -> Pending<Result<HttpResponse, String>> {
///         Box::pin(ready(Ok(HttpResponse::new(401, Vec::new(), String::new()))))
///     }
///
///     fn sleep(&self, _: Duration) -> Pending<()> {
///         Box::pin(pending())
///     }
/// }
///
/// let mut guard = Guard::new(GuardConfig::default())?;
/// guard.set_transport(Refusing);
/// # Ok::<(), promptsieve::Error>(())
/// ```
pub trait Transport: Send + Sync {
    /// Sends a POST request, without following redirects. An `Err` is a failure to get any response.
    fn send(&self, request: HttpRequest) -> Pending<Result<HttpResponse, String>>;

    /// Waits. Time-outs, retries and queues are built on this.
    fn sleep(&self, duration: Duration) -> Pending<()>;
}

/// A POST request with a JSON body. It has no `Debug`, because its headers hold the key.
#[derive(Clone, serde::Serialize)]
#[non_exhaustive]
pub struct HttpRequest {
    /// The judge's index in [`Judges::judges`](crate::Judges::judges).
    pub judge: usize,
    /// Where to send it.
    pub url: String,
    /// Names and values.
    pub headers: Vec<(&'static str, String)>,
    /// The JSON text.
    pub body: String,
}

/// A response of any status.
#[derive(Debug, Clone, serde::Deserialize)]
#[non_exhaustive]
pub struct HttpResponse {
    /// The status code.
    pub status: u16,
    /// Names, in any case, and values.
    pub headers: Vec<(String, String)>,
    /// The whole body.
    pub body: String,
}

impl HttpResponse {
    /// A response from its parts.
    pub fn new(status: u16, headers: Vec<(String, String)>, body: String) -> Self {
        Self { status, headers, body }
    }

    pub(super) fn header(&self, name: &str) -> Option<&str> {
        self.headers.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|(_, value)| value.trim())
    }
}
