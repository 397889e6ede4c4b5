//! A check that has to wait for the host: for `fetch`, a timer, or a detector in JavaScript.
//!
//! The module never calls out. `poll` lists the tasks to start, and the host reports each one's
//! result with `settle`. So no user's code runs inside the module, and in a Worker each request
//! does only its own I/O.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Poll, Wake, Waker};

use futures_util::future::LocalBoxFuture;
use serde::Serialize;
use serde_json::Value;
use wasm_bindgen::prelude::*;

use super::convert::{to_js, to_json};
use super::tasks::{Orders, TaskQueue};
use super::utf16;
use crate::error::DetailedError;
use crate::guard::detect::Caller;
use crate::{Context, Error, Guard, Transport, Verdict};

pub enum Subject {
    Text(String),
    Messages(Vec<Value>),
    /// A text to sanitize. That result then takes the verdict's place.
    Cuts(String),
}

pub async fn sanitized(guard: &Guard, text: &str, context: &Context, pauses: bool) -> Result<String, Error> {
    let mut sanitized = guard.cut_out(text, context, pauses).await?;
    utf16::convert_spans(text, &mut sanitized.signals);
    utf16::convert_cuts(text, &mut sanitized.cuts);
    Ok(to_json(&sanitized))
}

#[wasm_bindgen]
pub struct Check {
    tasks: TaskQueue,
    /// As JSON.
    verdict: Option<LocalBoxFuture<'static, Result<String, DetailedError>>>,
}

impl Check {
    pub fn new(guard: Guard, subject: Subject, context: Context, can_wait: bool) -> Self {
        let tasks = TaskQueue::default();
        let host = tasks.clone();
        let verdict = async move {
            let transport = if can_wait { Ok(&host as &dyn Transport) } else { Caller::SYNCHRONOUS.transport };
            let caller = Caller { transport, host: Some(&host), measure: utf16::length, pauses: can_wait };
            match subject {
                Subject::Text(text) => {
                    let mut verdict = guard.check_text(&text, &context, caller).await?;
                    utf16::convert_spans(&text, &mut verdict.signals);
                    Ok(to_json(&verdict))
                }
                Subject::Messages(messages) => {
                    let convert_spans =
                        |text: &str, verdict: &mut Verdict| utf16::convert_spans(text, &mut verdict.signals);
                    Ok(to_json(&guard.check_messages(&messages, &context, caller, convert_spans).await?))
                }
                Subject::Cuts(text) => Ok(sanitized(&guard, &text, &context, can_wait).await?),
            }
        };
        Self { tasks, verdict: Some(Box::pin(verdict)) }
    }
}

#[derive(Serialize)]
struct Finished {
    /// As JSON.
    verdict: String,
}

#[derive(Serialize)]
struct Unfinished {
    orders: Orders,
    /// It has work left that waits for no task.
    paused: bool,
}

#[wasm_bindgen]
impl Check {
    /// Gives `{ verdict }`, or `{ orders, paused }`.
    pub fn poll(&mut self) -> Result<JsValue, DetailedError> {
        let mut pending = self.verdict.take().ok_or_else(|| Error::InvalidInput("the check has ended".into()))?;
        let flag = Arc::new(WakeFlag::default());
        let waker = Waker::from(flag.clone());
        if let Poll::Ready(verdict) = pending.as_mut().poll(&mut std::task::Context::from_waker(&waker)) {
            return Ok(to_js(&Finished { verdict: verdict? }));
        }
        self.verdict = Some(pending);
        // A future that yields with work left says so by waking at once.
        Ok(to_js(&Unfinished { orders: self.tasks.take_orders(), paused: flag.0.load(Ordering::Relaxed) }))
    }

    /// `result` is JSON when the task succeeded, and the reason when it did not.
    pub fn settle(&self, id: u32, succeeded: bool, result: String) {
        let result =
            if succeeded { serde_json::from_str(&result).map_err(|cause| cause.to_string()) } else { Err(result) };
        self.tasks.settle(id, result);
    }
}

#[derive(Default)]
struct WakeFlag(AtomicBool);

impl Wake for WakeFlag {
    fn wake(self: Arc<Self>) {
        self.0.store(true, Ordering::Relaxed);
    }
}
