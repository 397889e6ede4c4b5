//! One judge's calls: the cache, shared calls, limits, time-outs and retries.
//!
//! A check that has to wait looks again every few milliseconds instead of being woken, because a
//! Worker does not let one request's code run on behalf of another.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use futures_util::future::{Either, select};
use web_time::{Instant, SystemTime};

use super::MAX_REPLY_BYTES;
use super::answer::{self, Answer, Class};
use super::config::{Judge, Provider};
use super::prompt::Case;
use super::transport::{HttpResponse, Transport};
use super::{Connection, wire};
use crate::Performance;
use crate::cache::{self, Cache, Key, lock};

const WAIT_STEP: Duration = Duration::from_millis(10);
const MAX_QUEUE_TIME: Duration = Duration::from_secs(60);
const FIRST_BACKOFF: Duration = Duration::from_millis(200);
/// A server that asks for a longer pause is not tried again, since a user is waiting.
const MAX_PAUSE: Duration = Duration::from_secs(10);

type Outcome = Result<Answer, String>;

struct Flight {
    key: Key,
    /// A Worker can end a request without unwinding it, so a place is held only until this.
    expires: Instant,
    outcome: OnceLock<Outcome>,
}

/// Gives up its place when the call ends or is cancelled.
struct Place<'a>(&'a Client, Arc<Flight>);

impl Drop for Place<'_> {
    fn drop(&mut self) {
        lock(&self.0.flights).retain(|flight| !Arc::ptr_eq(flight, &self.1));
    }
}

pub struct Client {
    index: usize,
    pub judge: Judge,
    pub cache: Option<Cache<Answer>>,
    flights: Mutex<Vec<Arc<Flight>>>,
    last_minute: Mutex<VecDeque<Instant>>,
}

impl Client {
    pub fn new(index: usize, judge: Judge, performance: &Performance) -> Self {
        let ttl_ms = judge.cache_ttl_ms.or(performance.cache_enabled.then_some(performance.cache_ttl_ms));
        let cache = ttl_ms.map(|ttl_ms| Cache::new(performance.cache_max_entries, ttl_ms));
        Self { index, judge, cache, flights: Mutex::default(), last_minute: Mutex::default() }
    }

    fn timeout(&self) -> Duration {
        Duration::from_millis(self.judge.timeout_ms.unwrap_or(10_000).into())
    }

    fn retries(&self) -> u32 {
        self.judge.max_retries.unwrap_or(2)
    }

    pub async fn ask(&self, case: &Case<'_>, connection: Connection<'_>) -> Outcome {
        let key = cache::key(&[case.circumstances().as_bytes(), case.text.as_bytes()]);
        let started = Instant::now();
        let mut followed: Option<Arc<Flight>> = None;
        let place = loop {
            if let Some(outcome) = followed.take().and_then(|flight| flight.outcome.get().cloned()) {
                return outcome;
            }
            if let Some(answer) = self.cache.as_ref().and_then(|cache| cache.get(&key)) {
                return Ok(answer);
            }
            match self.take_place(key) {
                Ok(place) => break place,
                Err(None) if started.elapsed() > MAX_QUEUE_TIME => {
                    lock(connection.usage).errors += 1;
                    return Err("it waited a minute behind other calls (maxConcurrency)".into());
                }
                Err(same) => followed = same,
            }
            connection.transport.sleep(WAIT_STEP).await;
        };
        let outcome = self.call(case, connection).await.map_err(|cause| self.without_key(cause));
        match (&outcome, &self.cache) {
            (Ok(answer), Some(cache)) => cache.put(key, answer.clone()),
            (Ok(_), None) => {}
            (Err(_), _) => lock(connection.usage).errors += 1,
        }
        place.1.outcome.get_or_init(|| outcome).clone()
    }

    /// Fails with the same call if that is in flight, and with nothing if all places are taken.
    fn take_place(&self, key: Key) -> Result<Place<'_>, Option<Arc<Flight>>> {
        let (mut flights, now) = (lock(&self.flights), Instant::now());
        flights.retain(|flight| flight.expires > now);
        let same = flights.iter().find(|flight| flight.key == key).cloned();
        if same.is_some() || flights.len() >= self.judge.max_concurrency.unwrap_or(4) as usize {
            return Err(same);
        }
        let expires = now + self.timeout() * (self.retries() + 2) + MAX_PAUSE * self.retries();
        let flight = Arc::new(Flight { key, expires, outcome: OnceLock::new() });
        flights.push(flight.clone());
        Ok(Place(self, flight))
    }

    fn count_call(&self) -> Result<(), String> {
        let limit = self.judge.max_calls_per_minute.unwrap_or(600) as usize;
        let mut calls = lock(&self.last_minute);
        let old = calls.partition_point(|call| call.elapsed() >= Duration::from_secs(60));
        calls.drain(..old);
        if calls.len() >= limit {
            return Err(format!("it has had its {limit} calls for this minute (maxCallsPerMinute)"));
        }
        calls.push_back(Instant::now());
        Ok(())
    }

    async fn call(&self, case: &Case<'_>, connection: Connection<'_>) -> Outcome {
        let random = || getrandom::u64().map_err(|cause| format!("the system gave no random delimiter: {cause}"));
        let fence = format!("{:016x}{:016x}", random()?, random()?);
        let (mut is_basic, mut retries) = (false, 0);
        loop {
            self.count_call()?;
            lock(connection.usage).calls += 1;
            let request = wire::request(self.index, &self.judge, case, &fence, is_basic);
            let backoff = FIRST_BACKOFF * 2u32.pow(retries.min(5));
            let (cause, pause) = match send_within(connection.transport, request, self.timeout()).await? {
                Ok(response) if (200..300).contains(&response.status) => return self.read(&response.body, connection),
                Ok(response) if !is_basic && wire::wants_basic_request(response.status, &response.body) => {
                    is_basic = true;
                    continue;
                }
                Ok(response) => {
                    let code = wire::error_code(&response.body).map_or(String::new(), |code| format!(" ({code})"));
                    (format!("it answered HTTP {}{code}", response.status), pause_before_retry(&response, backoff))
                }
                Err(cause) => (format!("the request failed: {cause}"), Some(backoff)),
            };
            match pause.filter(|&pause| pause <= MAX_PAUSE && retries < self.retries()) {
                Some(pause) => connection.transport.sleep(pause).await,
                None => return Err(cause),
            }
            retries += 1;
        }
    }

    fn read(&self, body: &str, connection: Connection) -> Outcome {
        if body.len() > MAX_REPLY_BYTES {
            return Err(format!("its reply is over {MAX_REPLY_BYTES} bytes"));
        }
        let reply = serde_json::from_str(body).map_err(|_| "its reply is not JSON")?;
        let (input, output) = wire::usage(&reply);
        let mut usage = lock(connection.usage);
        usage.input_tokens = usage.input_tokens.saturating_add(input);
        usage.output_tokens = usage.output_tokens.saturating_add(output);
        // A server may echo the request, key included.
        let text = self.without_key(wire::text(self.judge.provider, &reply)?);
        if self.judge.provider == Provider::LlamaGuard {
            return answer::from_llama_guard(&text);
        }
        let outcome = answer::from_json(&text);
        // A `SAFE` in a reply that was cut off may be the attacker's, quoted ahead of the real answer.
        let accuses = outcome.as_ref().is_ok_and(|answer| answer.classification != Class::Safe);
        match wire::cut_off(&reply) {
            Some(cause) if !accuses => Err(cause.into()),
            _ => outcome,
        }
    }

    /// A transport's error may quote the request's headers.
    fn without_key(&self, cause: String) -> String {
        let key = self.judge.api_key.as_deref().map(str::trim).filter(|key| key.len() >= 4);
        key.map_or(cause.clone(), |key| cause.replace(key, "[key]"))
    }
}

/// The timer wins even over a transport that cannot be cancelled.
async fn send_within(
    transport: &dyn Transport,
    request: super::HttpRequest,
    timeout: Duration,
) -> Result<Result<HttpResponse, String>, String> {
    match select(transport.send(request), transport.sleep(timeout)).await {
        Either::Left((response, _)) => Ok(response),
        Either::Right(_) => Err(format!("it timed out after {} ms", timeout.as_millis())),
    }
}

/// `None` when another attempt would fail alike.
fn pause_before_retry(response: &HttpResponse, backoff: Duration) -> Option<Duration> {
    let advice = response.header("x-should-retry").and_then(|advice| advice.parse::<bool>().ok());
    if !advice.unwrap_or(matches!(response.status, 408 | 409 | 429 | 500..)) {
        return None;
    }
    let number = |name, unit: f64| Duration::try_from_secs_f64(response.header(name)?.parse::<f64>().ok()? * unit).ok();
    let date = || {
        let then = httpdate::parse_http_date(response.header("retry-after")?)
            .ok()?
            .duration_since(std::time::UNIX_EPOCH)
            .ok()?;
        Some(then.saturating_sub(SystemTime::now().duration_since(SystemTime::UNIX_EPOCH).ok()?))
    };
    Some(number("retry-after-ms", 1e-3).or_else(|| number("retry-after", 1.0)).or_else(date).unwrap_or(backoff))
}
