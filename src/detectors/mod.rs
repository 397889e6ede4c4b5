//! Opt-in detectors: built in, the application's own, and groups that vote.

mod anomalies;
mod builtin;
mod options;
mod profanity;
mod spec;

use std::pin::Pin;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;
use serde::Deserialize;
pub use spec::{DetectorSpec, compile, entity_models, with_canary};
use web_time::Instant;

use crate::{Context, DetectorResult, Pending, Vote};

/// What a triggered detector does to the verdict.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Action {
    /// The text is blocked.
    Block,
    /// The decision is at least `warn`.
    Warn,
    /// Its signals are listed, and the decision is unchanged.
    Report,
}

/// A check of a whole text. Built-in detectors and the application's own count alike.
///
/// ```
/// use std::error::Error;
///
/// use promptsieve::{Context, Detector, DetectorResult, DetectorSpec, Guard, GuardConfig};
///
/// struct Codename;
///
/// impl Detector for Codename {
///     fn name(&self) -> &str {
///         "codename"
///     }
///
///     fn detect(&self, text: &str, _: &Context) -> Result<DetectorResult, Box<dyn Error + Send + Sync>> {
///         Ok(DetectorResult::new(text.contains("Bluebird")))
///     }
/// }
///
/// let guard = Guard::new(GuardConfig::default().with_detector(DetectorSpec::custom(Codename)))?;
/// assert!(guard.detect_sync("When does Bluebird ship?", &Context::default())?.blocked);
/// # Ok::<(), promptsieve::Error>(())
/// ```
pub trait Detector: Send + Sync {
    /// Its key in `layer_results`.
    fn name(&self) -> &str;

    /// What happens when it triggers, unless the config says otherwise.
    fn action(&self) -> Action {
        Action::Block
    }

    /// An error is reported in the verdict, which is then not `complete`.
    fn detect(&self, text: &str, context: &Context)
    -> Result<DetectorResult, Box<dyn std::error::Error + Send + Sync>>;
}

/// Runs the detectors that are written in the host's language.
pub trait Host: Sync {
    fn detect(&self, name: &str, text: &str, context: &Context) -> Pending<Result<DetectorResult, String>>;
}

#[derive(Clone)]
enum Check {
    Own(Arc<dyn Detector>),
    Host,
    Group(Vote, Vec<Node>),
}

/// One entry of `detectors`, ready to run.
#[derive(Clone)]
pub struct Node {
    pub name: String,
    pub action: Action,
    weight: f32,
    check: Check,
}

pub struct Report {
    pub name: String,
    pub result: Result<DetectorResult, String>,
    pub time: Duration,
    pub members: Vec<Report>,
}

impl Report {
    pub fn is_triggered(&self) -> bool {
        self.result.as_ref().is_ok_and(|result| result.triggered)
    }
}

impl Node {
    pub fn is_in_crate(&self) -> bool {
        matches!(self.check, Check::Own(_))
    }

    pub fn run<'a>(
        &'a self,
        text: &'a str,
        context: &'a Context,
        host: Option<&'a dyn Host>,
    ) -> Pin<Box<dyn Future<Output = Report> + Send + 'a>> {
        Box::pin(async move {
            let started = Instant::now();
            let mut members = Vec::new();
            let result = match (&self.check, host) {
                (Check::Own(detector), _) => {
                    let caught =
                        std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| detector.detect(text, context)));
                    caught.unwrap_or_else(|_| Err("it panicked".into())).map_err(|cause| cause.to_string())
                }
                (Check::Host, Some(host)) => host.detect(&self.name, text, context).await,
                (Check::Host, None) => Err("this call cannot run it".into()),
                (Check::Group(vote, nodes), _) => {
                    members = join_all(nodes.iter().map(|node| node.run(text, context, host))).await;
                    Ok(tally(*vote, nodes, &members))
                }
            };
            Report {
                name: self.name.clone(),
                result: result.and_then(|result| result.checked(text)),
                time: started.elapsed(),
                members,
            }
        })
    }
}

/// A member that failed counts as not triggered.
fn tally(vote: Vote, nodes: &[Node], reports: &[Report]) -> DetectorResult {
    let (triggered, all) = (reports.iter().filter(|report| report.is_triggered()).count(), reports.len());
    let score =
        |(node, report): (&Node, &Report)| node.weight * report.result.as_ref().map_or(0.0, DetectorResult::score);
    let weighted =
        nodes.iter().zip(reports).map(score).sum::<f32>() / nodes.iter().map(|node| node.weight).sum::<f32>();
    let wins = match vote {
        Vote::Any => triggered > 0,
        Vote::All => triggered == all,
        Vote::Majority => 2 * triggered > all,
        Vote::Weighted => weighted >= 0.5,
    };
    DetectorResult { confidence: Some(weighted.min(1.0)), ..DetectorResult::new(wins) }
        .with("triggered", triggered)
        .with("members", all)
}
