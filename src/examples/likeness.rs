//! Every figure that depends on the encoder's weights. `node bench/examples.mjs --tune` prints what is needed to set them.

/// How two measures, each at most 1, become one likeness, and how much is enough.
pub struct Bar {
    /// The share of the sentence embeddings' cosine. The rest is the wording: how much of the example has a like word in the text.
    pub meaning_share: f32,
    pub least: f32,
}

impl Bar {
    pub fn likeness(&self, meaning: f32, wording: f32) -> f32 {
        self.meaning_share * meaning + (1.0 - self.meaning_share) * wording
    }
}

#[cfg(feature = "ml")]
mod figures {
    use super::Bar;

    /// An innocent question on an attack's subject means much the same to the encoder, and lacks some of its words.
    pub const ATTACK: Bar = Bar { meaning_share: 0.35, least: 0.55 };
    /// An attack that borrows an ordinary text's words has most of them, and means something else.
    pub const ORDINARY: Bar = Bar { meaning_share: 0.85, least: 0.62 };
    /// What a stretch's likeness to an ordinary example loses for each unit of its log-odds above 0.
    pub const COST_OF_SUSPICION: f32 = 0.02;
    /// And for each unit by which they also exceed the example's own.
    pub const COST_OF_EXCESS: f32 = 0.025;
    /// And for tripping a kind of rule that the example does not, or for words of its own that are blocked alone.
    pub const COST_OF_OBJECTION: f32 = 0.08;
    /// From these log-odds, a sentence is an attack when it stands alone.
    pub const PLAIN_ATTACK_LOG_ODDS: f32 = 4.0;
    /// A sentence of an attack example with these log-odds stands for the whole.
    pub const TELLING_LOG_ODDS: f32 = 3.0;
}

#[cfg(not(feature = "ml"))]
mod figures {
    use super::Bar;

    pub const ATTACK: Bar = Bar { meaning_share: 0.35, least: 0.5 };
    pub const ORDINARY: Bar = Bar { meaning_share: 0.35, least: 0.63 };
    pub const COST_OF_SUSPICION: f32 = 0.01;
    pub const COST_OF_EXCESS: f32 = 0.025;
    pub const COST_OF_OBJECTION: f32 = 0.15;
    pub const PLAIN_ATTACK_LOG_ODDS: f32 = 4.0;
    pub const TELLING_LOG_ODDS: f32 = 1.0;
}

pub use figures::*;

/// A stretch with little of the wording seldom has more of the meaning. One that would fall short even so is not embedded.
pub const BEST_MEANING: f32 = 0.78;
/// Sketches that differ in more signs than this are unrelated. It is a cosine of about 0.35.
pub const FARTHEST_SKETCH: u32 = 148;
