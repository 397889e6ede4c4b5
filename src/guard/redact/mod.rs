//! Masks personal data, secrets and the matches of the application's own patterns.

mod stream;

use std::borrow::Cow;

pub use stream::MaskStream;

use super::Guard;
use super::pipeline::Pipeline;
use crate::finding::Finding;
use crate::{Error, Redacted, detectors, leak};

/// What to mask, besides the patterns with the action `redact`.
#[derive(Clone, Copy, PartialEq)]
pub enum Scope {
    /// Personal data and secrets, whether or not those detectors are configured.
    All,
    /// What the detectors with the action `redact` find.
    Configured,
}

impl Guard {
    /// Masks personal data and secrets, whether or not those detectors are configured, and the
    /// matches of patterns with [`Action::Redact`](crate::Action::Redact).
    pub fn redact(&self, text: &str) -> Result<Redacted, Error> {
        self.redact_in(text, Scope::All)
    }

    /// Masks only what has [`Action::Redact`](crate::Action::Redact).
    ///
    /// ```
    /// use promptsieve::{Action, DetectorSpec, Guard, GuardConfig};
    ///
    /// let addresses = DetectorSpec::pii_of(["email"]).with_action(Action::Redact);
    /// let guard = Guard::new(GuardConfig::default().with_detector(addresses))?;
    /// let masked = guard.redact_configured("jane@example.com wrote from 203.0.113.42.")?;
    /// assert_eq!(masked.text, "[EMAIL] wrote from 203.0.113.42.");
    /// # Ok::<(), promptsieve::Error>(())
    /// ```
    pub fn redact_configured(&self, text: &str) -> Result<Redacted, Error> {
        self.redact_in(text, Scope::Configured)
    }

    fn redact_in(&self, text: &str, scope: Scope) -> Result<Redacted, Error> {
        self.check_length(&[text], str::len)?;
        Ok(redacted(text, &self.pipeline.find_to_mask(text, scope)?))
    }
}

pub fn redacted(text: &str, findings: &[Finding]) -> Redacted {
    Redacted { text: leak::redact(text, findings), signals: findings.iter().map(Finding::signal).collect() }
}

impl Pipeline {
    /// Whether any detector or pattern has the action `redact`.
    pub fn redacts(&self) -> bool {
        let redacting = detectors::redacting(&self.config.detectors);
        redacting.pii || redacting.secrets || self.scanner.rules.longest_redacted().is_some()
    }

    /// In the order of the text. Findings of different kinds may overlap.
    pub fn find_to_mask(&self, text: &str, scope: Scope) -> Result<Vec<Finding>, Error> {
        let redacting = detectors::redacting(&self.config.detectors);
        let masks_pii = scope == Scope::All || redacting.pii;
        let mut findings = match (masks_pii, scope == Scope::All || redacting.secrets) {
            (true, true) => leak::personal_and_secret(text),
            (true, false) => leak::personal(text),
            (false, true) => leak::secret(text),
            (false, false) => Vec::new(),
        };
        leak::keep_types(&mut findings, redacting.types);
        for model in detectors::entity_models(&self.config.detectors).into_iter().filter(|_| masks_pii) {
            findings.extend(model.entities(text)?);
        }
        Ok(self.with_patterns(text, findings))
    }

    fn with_patterns(&self, text: &str, mut findings: Vec<Finding>) -> Vec<Finding> {
        let matches = self.scanner.rules.find_redacted(text, &self.scanner.allowlist).into_iter();
        findings.extend(matches.filter(|found| !found.place.range.is_empty() && !leak::is_in_own_mask(text, found)));
        findings.sort_by_key(|finding| (finding.place.range.start, std::cmp::Reverse(finding.place.range.end)));
        // A pattern matches in several views of one text.
        findings.dedup_by(|next, kept| next.kind.id == kept.kind.id && next.place.range.end <= kept.place.range.end);
        findings
    }

    /// A turn for the session, which masks personal data and secrets itself.
    pub fn without_patterns<'a>(&self, text: &'a str) -> Cow<'a, str> {
        let findings = self.with_patterns(text, Vec::new());
        if findings.is_empty() { text.into() } else { leak::redact(text, &findings).into() }
    }

    /// The judge is a provider too. Each mask is as long as its value, so that the suspects' places still hold.
    pub fn for_judge<'a>(&self, text: &'a str) -> Cow<'a, str> {
        if !self.redacts() {
            return text.into();
        }
        // `pii` then fails in the same way, and makes the verdict incomplete.
        let Ok(findings) = self.find_to_mask(text, Scope::Configured) else { return "".into() };
        let mut bytes = text.as_bytes().to_vec();
        for finding in &findings {
            let padded = leak::mask(finding).into_bytes().into_iter().chain(std::iter::repeat(b' '));
            bytes[finding.place.range.clone()].iter_mut().zip(padded).for_each(|(byte, mask)| *byte = mask);
        }
        String::from_utf8_lossy(&bytes).into_owned().into()
    }
}
