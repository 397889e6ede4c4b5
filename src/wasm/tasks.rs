//! What a check asks of its host: a `fetch`, a timer, or a detector in JavaScript. Each is a future
//! that is ready once the host has settled it. `pkg/bridge/host-tasks.ts` is the other side.

use std::collections::BTreeMap;
use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::{Poll, Waker};
use std::time::Duration;

use futures_util::FutureExt;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::utf16;
use crate::cache::lock;
use crate::detectors::Host;
use crate::json::typed;
use crate::{Channel, Context, DetectorResult, HttpRequest, HttpResponse, Pending, Transport};

/// What a task gave, or why it failed.
pub type TaskResult = Result<Value, String>;

#[derive(Serialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
enum Task {
    Fetch { id: u32, request: HttpRequest },
    Sleep { id: u32, ms: u64 },
    Detect { id: u32, name: String, text: String, channel: Channel },
}

/// What the host has to do since it last asked.
#[derive(Default, Serialize)]
pub struct Orders {
    start: Vec<Task>,
    cancel: Vec<u32>,
}

#[derive(Default)]
struct State {
    last_id: u32,
    orders: Orders,
    wakers: BTreeMap<u32, Waker>,
    results: BTreeMap<u32, TaskResult>,
}

/// The tasks of one check.
#[derive(Clone, Default)]
pub struct TaskQueue(Arc<Mutex<State>>);

impl TaskQueue {
    fn start(&self, task_with_id: impl FnOnce(u32) -> Task) -> PendingTask {
        let mut state = lock(&self.0);
        state.last_id += 1;
        let id = state.last_id;
        state.orders.start.push(task_with_id(id));
        PendingTask { queue: self.clone(), id }
    }

    pub fn take_orders(&self) -> Orders {
        std::mem::take(&mut lock(&self.0).orders)
    }

    pub fn settle(&self, id: u32, result: TaskResult) {
        let mut state = lock(&self.0);
        state.results.insert(id, result);
        if let Some(waker) = state.wakers.remove(&id) {
            waker.wake();
        }
    }
}

/// Dropping it cancels the task.
struct PendingTask {
    queue: TaskQueue,
    id: u32,
}

impl Future for PendingTask {
    type Output = TaskResult;

    fn poll(self: Pin<&mut Self>, context: &mut std::task::Context) -> Poll<TaskResult> {
        let mut state = lock(&self.queue.0);
        state.wakers.insert(self.id, context.waker().clone());
        state.results.remove(&self.id).map_or(Poll::Pending, Poll::Ready)
    }
}

impl Drop for PendingTask {
    fn drop(&mut self) {
        let mut state = lock(&self.queue.0);
        state.wakers.remove(&self.id);
        state.orders.cancel.push(self.id);
    }
}

impl Transport for TaskQueue {
    fn send(&self, request: HttpRequest) -> Pending<Result<HttpResponse, String>> {
        let response = self.start(|id| Task::Fetch { id, request });
        Box::pin(response.map(|result| typed(&result?)))
    }

    fn sleep(&self, duration: Duration) -> Pending<()> {
        let timer = self.start(|id| Task::Sleep { id, ms: duration.as_millis() as u64 });
        Box::pin(timer.map(drop))
    }
}

/// A detector's result as JavaScript gives it, with spans in UTF-16 units.
#[derive(Deserialize)]
struct JsDetectorResult {
    triggered: bool,
    confidence: Option<f32>,
    spans: Option<Vec<std::ops::Range<usize>>>,
    evidence: Option<BTreeMap<String, Value>>,
}

fn detector_result(text: &str, value: &Value) -> Result<DetectorResult, String> {
    let JsDetectorResult { triggered, confidence, spans, evidence } =
        typed(value).map_err(|cause| format!("its result is not valid: {cause}"))?;
    let spans = utf16::in_bytes(text, spans.unwrap_or_default());
    Ok(DetectorResult { confidence, spans, evidence: evidence.unwrap_or_default(), ..DetectorResult::new(triggered) })
}

impl Host for TaskQueue {
    fn detect(&self, name: &str, text: &str, context: &Context) -> Pending<Result<DetectorResult, String>> {
        let answer =
            self.start(|id| Task::Detect { id, name: name.into(), text: text.into(), channel: context.channel });
        let text = text.to_owned();
        Box::pin(answer.map(move |result| detector_result(&text, &result?)))
    }
}
