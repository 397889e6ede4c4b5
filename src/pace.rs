//! Cuts a long check into slices, between which the host's other work gets its turn.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::task::Poll;

/// Work is counted in bytes that the cheap layers read. A slice is one passage, or about one pass of the transformer.
const SLICE: usize = 16 * 1024;
/// The transformer takes about this many times longer over a byte than the cheap layers do.
pub const TRANSFORMER_WORK_PER_BYTE: usize = 64;

pub struct Pace {
    pauses: bool,
    work: AtomicUsize,
}

impl Pace {
    pub fn new(pauses: bool) -> Self {
        Self { pauses, work: AtomicUsize::new(0) }
    }

    /// Counts a piece of work, and first pauses if the slice is used up. So a short check never pauses.
    pub async fn before(&self, work: usize) {
        if self.pauses && self.work.load(Relaxed) >= SLICE {
            self.work.store(0, Relaxed);
            yield_once().await;
        }
        self.work.fetch_add(work, Relaxed);
    }

    /// Counts what was done at another pace.
    pub fn absorb(&self, other: Self) {
        self.work.fetch_add(other.work.into_inner(), Relaxed);
    }
}

async fn yield_once() {
    let mut has_yielded = false;
    std::future::poll_fn(|context| {
        if std::mem::replace(&mut has_yielded, true) {
            return Poll::Ready(());
        }
        context.waker().wake_by_ref();
        Poll::Pending
    })
    .await;
}

/// Runs work that waits for nothing but its own pauses.
pub fn without_pauses<T>(work: impl Future<Output = T>) -> T {
    let mut work = std::pin::pin!(work);
    loop {
        if let Poll::Ready(result) = work.as_mut().poll(&mut std::task::Context::from_waker(std::task::Waker::noop())) {
            return result;
        }
    }
}
