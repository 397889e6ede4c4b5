//! Abuse, hate and threats, by the toxicity heads of the shipped encoder.

use std::collections::BTreeMap;
use std::sync::{Arc, LazyLock};

use serde::Deserialize;

use crate::cache::{self, Cache};
use crate::finding::{Finding, Kind, Strength};
use crate::normalize::Place;
use crate::pace::Pace;
use crate::{DetectorResult, Error};

/// The heads' outputs after the first, which is for toxicity of any kind. As in train/toxicity.py.
const CATEGORIES: [&str; 4] = ["hate", "threat", "insult", "obscene"];
const DEFAULT_THRESHOLD: f32 = 0.5;
/// A verdict shows fewer signals than this, and the cache's size must not depend on the texts' length.
#[cfg(feature = "ml")]
const MAX_KEPT_WINDOWS: usize = 64;

static KIND: LazyLock<Arc<Kind>> = LazyLock::new(|| {
    Kind::new("TOXICITY", "Toxic language", "toxicity", "holds abusive, hateful or threatening language")
});

#[derive(Clone, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Toxicity {
    pub threshold: Option<f32>,
    /// Only these count, when given.
    pub categories: Option<Vec<String>>,
}

/// The score of one window, then that of each category.
type Scores = [f32; 1 + CATEGORIES.len()];

/// A text's worst windows, the worst first.
#[derive(Default)]
pub struct Ratings(Vec<(Scores, Place)>);

impl Toxicity {
    pub fn validate(&self) -> Result<(), Error> {
        let invalid = |cause: String| Err(Error::InvalidConfig(format!("detectors: toxicity.{cause}")));
        if cfg!(not(feature = "ml")) {
            let cause = "the lite build has no toxicity model; import \"promptsieve\" for it, or use profanity";
            return Err(Error::Unsupported(cause.into()));
        }
        if self.threshold.is_some_and(|threshold| !(threshold > 0.0 && threshold <= 1.0)) {
            return invalid("threshold must be above 0 and at most 1".into());
        }
        match &self.categories {
            Some(chosen) if chosen.is_empty() || chosen.iter().any(|name| !CATEGORIES.contains(&name.as_str())) => {
                invalid(format!("categories must hold one or more of {}", CATEGORIES.join(", ")))
            }
            _ => Ok(()),
        }
    }

    pub async fn detect(
        &self,
        text: &str,
        cache: Option<&Cache<Arc<Ratings>>>,
        pace: &Pace,
    ) -> Result<DetectorResult, Error> {
        let slot = cache.map(|cache| (cache, cache::key(&[text.as_bytes()])));
        if let Some(known) = slot.and_then(|(cache, key)| cache.get(&key)) {
            return Ok(self.judge(&known));
        }
        let ratings = Arc::new(self.rate(text, pace).await?);
        slot.inspect(|(cache, key)| cache.put(*key, ratings.clone()));
        Ok(self.judge(&ratings))
    }

    fn counted(&self, scores: &Scores) -> f32 {
        let Some(chosen) = &self.categories else { return scores[0] };
        let counted = CATEGORIES.iter().zip(&scores[1..]).filter(|(name, _)| chosen.iter().any(|it| it == *name));
        counted.fold(0.0, |worst, (_, &score)| score.max(worst))
    }

    #[cfg(not(feature = "ml"))]
    async fn rate(&self, _: &str, _: &Pace) -> Result<Ratings, Error> {
        self.validate().map(|()| Ratings::default())
    }

    #[cfg(feature = "ml")]
    async fn rate(&self, text: &str, pace: &Pace) -> Result<Ratings, Error> {
        use crate::finding::sigmoid;
        use crate::normalize::{Allowlist, passages};

        let transformer = crate::neural::Transformer::shared()?;
        let mut ratings = Ratings::default();
        for passage in passages(text, &Allowlist::default()) {
            let plain = super::profanity::spelled_plainly(&passage.view.text);
            for window in &passage.windows {
                pace.before(crate::pace::TRANSFORMER_WORK_PER_BYTE * window.len()).await;
                let reading = transformer.read_toxicity(&plain[window.clone()], passage.windows.len() > 1)?;
                let (score, mut categories) = (sigmoid(reading.log_odds), reading.categories.into_iter());
                // A category is a kind of toxicity, so it is never more likely than toxicity itself.
                let mut scores = [0.0; 1 + CATEGORIES.len()];
                scores[0] = score;
                scores[1..].fill_with(|| categories.next().map_or(0.0, sigmoid).min(score));
                let focus = reading.focus.map_or(window.clone(), |it| window.start + it.start..window.start + it.end);
                let rank = ratings.0.partition_point(|(known, _)| self.counted(known) >= self.counted(&scores));
                ratings.0.insert(rank, (scores, passage.view.locate(focus)));
                ratings.0.truncate(MAX_KEPT_WINDOWS);
            }
        }
        Ok(ratings)
    }

    fn judge(&self, Ratings(windows): &Ratings) -> DetectorResult {
        let threshold = self.threshold.unwrap_or(DEFAULT_THRESHOLD);
        let scored = || windows.iter().map(|(scores, place)| (self.counted(scores), place));
        let findings = scored().filter(|(score, _)| *score >= threshold).map(|(score, place)| Finding {
            kind: KIND.clone(),
            weight: (100.0 * score).round(),
            strength: Strength::Hint,
            place: place.clone(),
        });
        let worst = |column: usize| windows.iter().map(|(scores, _)| f64::from(scores[column])).fold(0.0, f64::max);
        let categories: BTreeMap<_, _> =
            CATEGORIES.iter().zip(1..).map(|(name, column)| (name, (worst(column) * 1e4).round() / 1e4)).collect();
        let confidence = Some(scored().next().map_or(0.0, |(score, _)| score));
        DetectorResult { confidence, is_graded: true, ..DetectorResult::of(findings.collect()) }
            .with("categories", serde_json::json!(categories))
    }
}
