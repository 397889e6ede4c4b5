//! A check that has to wait for the host: for `fetch`, a timer, or a detector in JavaScript.
//!
//! The module never calls out. `poll` lists the tasks to start, and the host reports each one's
//! result with `settle`. So no user's code runs inside the module, and in a Worker each request
//! does only its own I/O.

use std::collections::BTreeMap;
use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::{Poll, Waker};
use std::time::Duration;

use futures_util::FutureExt;
use futures_util::future::LocalBoxFuture;
use serde::Deserialize;
use serde_json::{Value, json};
use wasm_bindgen::prelude::*;

use super::utf16;
use crate::cache::lock;
use crate::detectors::Host;
use crate::guard::detect::Caller;
use crate::json::typed;
use crate::{Context, DetectorResult, Error, Guard, HttpRequest, HttpResponse, Pending, Transport, Verdict};

#[derive(Default)]
struct Tasks {
    count: u32,
    to_start: Vec<Value>,
    to_cancel: Vec<u32>,
    wakers: BTreeMap<u32, Waker>,
    results: BTreeMap<u32, Result<Value, String>>,
}

#[derive(Clone, Default)]
struct Mailbox(Arc<Mutex<Tasks>>);

struct Task(Mailbox, u32);

impl Future for Task {
    type Output = Result<Value, String>;

    fn poll(self: Pin<&mut Self>, context: &mut std::task::Context) -> Poll<Self::Output> {
        let mut tasks = lock(&self.0.0);
        tasks.wakers.insert(self.1, context.waker().clone());
        tasks.results.remove(&self.1).map_or(Poll::Pending, Poll::Ready)
    }
}

impl Drop for Task {
    fn drop(&mut self) {
        let mut tasks = lock(&self.0.0);
        tasks.wakers.remove(&self.1);
        tasks.to_cancel.push(self.1);
    }
}

impl Mailbox {
    fn start(&self, mut task: Value) -> Task {
        let mut tasks = lock(&self.0);
        tasks.count += 1;
        task["id"] = tasks.count.into();
        tasks.to_start.push(task);
        Task(self.clone(), tasks.count)
    }
}

impl Transport for Mailbox {
    fn send(&self, request: HttpRequest) -> Pending<Result<HttpResponse, String>> {
        Box::pin(self.start(json!({ "kind": "fetch", "request": request })).map(|result| typed(&result?)))
    }

    fn sleep(&self, duration: Duration) -> Pending<()> {
        Box::pin(self.start(json!({ "kind": "sleep", "ms": duration.as_millis() as u64 })).map(drop))
    }
}

impl Host for Mailbox {
    fn detect(&self, name: &str, text: &str, context: &Context) -> Pending<Result<DetectorResult, String>> {
        #[derive(Deserialize)]
        struct Answer {
            triggered: bool,
            confidence: Option<f32>,
            spans: Option<Vec<std::ops::Range<usize>>>,
            evidence: Option<BTreeMap<String, Value>>,
        }
        let task = self.start(json!({ "kind": "detect", "name": name, "text": text, "channel": context.channel }));
        let text = text.to_owned();
        Box::pin(task.map(move |result| {
            let Answer { triggered, confidence, spans, evidence } =
                typed(&result?).map_err(|cause| format!("its result is not valid: {cause}"))?;
            let spans = utf16::in_bytes(&text, spans.unwrap_or_default());
            Ok(DetectorResult {
                confidence,
                spans,
                evidence: evidence.unwrap_or_default(),
                ..DetectorResult::new(triggered)
            })
        }))
    }
}

pub enum Subject {
    Text(String),
    Messages(Vec<Value>),
}

#[wasm_bindgen]
pub struct Check {
    mailbox: Mailbox,
    verdict: Option<LocalBoxFuture<'static, Result<Verdict, Error>>>,
}

impl Check {
    pub fn new(guard: Guard, subject: Subject, context: Context, can_wait: bool) -> Self {
        let mailbox = Mailbox::default();
        let host = mailbox.clone();
        let verdict = async move {
            let transport = if can_wait { Ok(&host as &dyn Transport) } else { Caller::SYNCHRONOUS.transport };
            let caller = Caller { transport, host: Some(&host), measure: utf16::length };
            match subject {
                Subject::Text(text) => guard.check_text(&text, &context, caller).await.map(|mut verdict| {
                    utf16::convert_spans(&text, &mut verdict.signals);
                    verdict
                }),
                Subject::Messages(messages) => {
                    guard
                        .check_messages(&messages, &context, caller, |text, verdict| {
                            utf16::convert_spans(text, &mut verdict.signals)
                        })
                        .await
                }
            }
        };
        Self { mailbox, verdict: Some(Box::pin(verdict)) }
    }
}

#[wasm_bindgen]
impl Check {
    /// Gives `{ verdict }`, or `{ start, cancel }`.
    pub fn poll(&mut self) -> Result<String, Error> {
        let mut verdict = self.verdict.take().ok_or_else(|| Error::InvalidInput("the check has ended".into()))?;
        // A combinator may yield with work left, and says so by waking at once.
        let woken = Arc::new(Woken::default());
        loop {
            if let Poll::Ready(verdict) =
                verdict.as_mut().poll(&mut std::task::Context::from_waker(&woken.clone().into()))
            {
                return Ok(format!("{{\"verdict\":{}}}", super::json::text(&verdict?)));
            }
            if !std::mem::take(&mut *lock(&woken.0)) {
                break;
            }
        }
        self.verdict = Some(verdict);
        let mut tasks = lock(&self.mailbox.0);
        Ok(json!({ "start": std::mem::take(&mut tasks.to_start), "cancel": std::mem::take(&mut tasks.to_cancel) })
            .to_string())
    }

    /// `result` is JSON when the task succeeded, and the reason when it did not.
    pub fn settle(&self, id: u32, succeeded: bool, result: String) {
        let result =
            if succeeded { serde_json::from_str(&result).map_err(|cause| cause.to_string()) } else { Err(result) };
        let mut tasks = lock(&self.mailbox.0);
        tasks.results.insert(id, result);
        tasks.wakers.remove(&id).into_iter().for_each(Waker::wake);
    }
}

#[derive(Default)]
struct Woken(Mutex<bool>);

impl std::task::Wake for Woken {
    fn wake(self: Arc<Self>) {
        *lock(&self.0) = true;
    }
}
