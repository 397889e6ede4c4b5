//! Opt-in detectors: built in, the application's own, and groups that vote.

mod anomalies;
mod builtin;
mod options;
mod profanity;
mod report;
mod spec;
mod toxicity;

use std::pin::Pin;
use std::sync::Arc;

use futures_util::future::join_all;
use report::Report;
pub use spec::{DetectorSpec, compile, entity_models, redacting, with_canary};
pub use toxicity::Ratings;
use web_time::Instant;

use crate::cache::Cache;
use crate::evidence::DetectorEvidence;
use crate::pace::Pace;
use crate::{Action, Context, DetectorResult, Pending, Vote};

/// Detectors of something in the text, which a part of the text is enough for.
const STREAMABLE: [&str; 6] = ["secrets", "pii", "profanity", "canary", "promptLeak", "links"];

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

/// What one call lends its detectors.
#[derive(Clone, Copy)]
pub struct Means<'a> {
    pub host: Option<&'a dyn Host>,
    pub pace: &'a Pace,
    pub ratings: Option<&'a Cache<Arc<Ratings>>>,
}

#[derive(Clone)]
enum Check {
    Own(Arc<dyn Detector>),
    /// It takes long enough to need pauses and a cache.
    Toxicity(toxicity::Toxicity),
    Host,
    Group(Vote, Vec<Node>),
    /// A member of a group that needs the whole of a reply which is still streaming. It votes no for now.
    Deferred,
}

/// Runs the detectors side by side. None sees what another found.
pub async fn examine(nodes: &[Node], text: &str, context: &Context, means: Means<'_>) -> Vec<DetectorEvidence> {
    let mut evidence = Vec::new();
    for report in join_all(nodes.iter().map(|node| node.run(text, context, means))).await {
        let action = report.node.action;
        report.add_to(&mut evidence, action);
    }
    evidence
}

/// One entry of `detectors`, ready to run.
#[derive(Clone)]
pub struct Node {
    pub name: String,
    pub action: Action,
    weight: f32,
    check: Check,
}

impl Node {
    /// Whether it has this name, or is a group with such a member at any depth.
    pub fn includes(&self, name: &str) -> bool {
        match &self.check {
            Check::Deferred => false,
            Check::Group(_, members) if members.iter().any(|member| member.includes(name)) => true,
            _ => self.name == name,
        }
    }

    /// As much of it as can judge a part of a reply. More votes never make a group lose, so one that
    /// wins without its deferred members would win with them.
    pub fn for_stream(&self) -> Option<Self> {
        match &self.check {
            Check::Own(_) if STREAMABLE.contains(&self.name.as_str()) => Some(self.clone()),
            Check::Group(vote, members) => {
                let deferred = |member: &Self| Self { check: Check::Deferred, ..member.clone() };
                let members: Vec<Self> =
                    members.iter().map(|member| member.for_stream().unwrap_or_else(|| deferred(member))).collect();
                let can_run = members.iter().any(|member| !matches!(member.check, Check::Deferred));
                can_run.then(|| Self { check: Check::Group(*vote, members), ..self.clone() })
            }
            _ => None,
        }
    }

    fn run<'a>(
        &'a self,
        text: &'a str,
        context: &'a Context,
        means: Means<'a>,
    ) -> Pin<Box<dyn Future<Output = Report<'a>> + Send + 'a>> {
        Box::pin(async move {
            let started = Instant::now();
            let mut members = Vec::new();
            let result = match (&self.check, means.host) {
                (Check::Own(detector), _) => {
                    let caught =
                        std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| detector.detect(text, context)));
                    caught.unwrap_or_else(|_| Err("it panicked".into())).map_err(|cause| cause.to_string())
                }
                (Check::Toxicity(toxicity), _) => {
                    toxicity.detect(text, means.ratings, means.pace).await.map_err(|cause| cause.to_string())
                }
                (Check::Host, Some(host)) => host.detect(&self.name, text, context).await,
                (Check::Host, None) => Err("this call cannot run it".into()),
                (Check::Deferred, _) => Ok(DetectorResult::new(false)),
                (Check::Group(vote, nodes), _) => {
                    members = join_all(nodes.iter().map(|node| node.run(text, context, means))).await;
                    Ok(tally(*vote, nodes, &members))
                }
            };
            Report {
                node: self,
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
