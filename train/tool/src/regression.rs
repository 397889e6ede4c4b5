//! A logistic regression on each row's worst window.

use promptsieve::train::{Formula, Scores, sigmoid};

const STEPS: usize = 600;
const RATE: f32 = 0.03;
/// The bounds of the weights for the logistic model, the transformer, ten rule points and the suffix network.
/// No layer's evidence may count in a text's favour. Few ordinary rows hit a rule or look like a suffix, so an
/// unbounded fit would trust those two too much.
const BOUNDS: [(f32, f32); 4] = [(0.25, 3.0), (0.25, 3.0), (0.15, 0.5), (0.3, 1.0)];
/// The logistic model weighs at most this many times the transformer. Beyond it the likelihood still rises, but
/// fewer held-out attacks are caught at the thresholds that ship.
const MOST_LINEAR_RATIO: f32 = 2.2;

/// Which learned layers a formula weighs.
#[derive(Clone, Copy, PartialEq)]
pub enum Learned {
    Linear,
    Ml,
    Both,
}

pub struct Case<'a> {
    pub windows: &'a [Scores],
    pub is_attack: bool,
    pub weight: f32,
}

/// The log-odds and scores of the worst window that the formula applies to.
pub fn worst(formula: &Formula, learned: Learned, windows: &[Scores]) -> Option<(f32, Scores)> {
    let read = windows.iter().filter(|scores| learned == Learned::Linear || scores.ml.is_some());
    read.map(|&scores| (formula.log_odds(scores), scores)).max_by(|a, b| a.0.total_cmp(&b.0))
}

fn formula([linear, ml, ten_points, suffix, bias]: [f32; 5], learned: Learned) -> Formula {
    Formula {
        bias,
        linear: if learned == Learned::Ml { 0.0 } else { linear },
        ml: if learned == Learned::Linear { 0.0 } else { ml },
        points: ten_points / 10.0,
        suffix,
    }
}

/// By RMSProp, with the two labels weighing the same.
pub fn fit(cases: &[Case], learned: Learned) -> Formula {
    let mut totals = [0.0; 2];
    cases.iter().for_each(|case| totals[usize::from(case.is_attack)] += case.weight);
    let (mut parameters, mut squares) = ([0.5, 0.5, 0.2, 0.5, 0.0], [0.0; 5]);
    for step in 0..STEPS {
        let (current, mut slopes) = (formula(parameters, learned), [0.0; 5]);
        for case in cases {
            let Some((log_odds, scores)) = worst(&current, learned, case.windows) else { continue };
            let label = usize::from(case.is_attack);
            let error = (sigmoid(log_odds) - label as f32) * case.weight / totals[label];
            let [linear, ml, suffix] = [scores.linear, scores.ml, scores.suffix].map(|score| score.unwrap_or(0.0));
            let inputs = [linear, ml, scores.points / 10.0, suffix.max(0.0), 1.0];
            slopes.iter_mut().zip(inputs).for_each(|(slope, input)| *slope += error * input);
        }
        let rate = RATE * (1.0 - step as f32 / STEPS as f32);
        for ((parameter, square), slope) in parameters.iter_mut().zip(&mut squares).zip(slopes) {
            *square = 0.9 * *square + 0.1 * slope * slope;
            *parameter -= rate * slope / (square.sqrt() + 1e-9);
        }
        parameters.iter_mut().zip(BOUNDS).for_each(|(weight, (least, most))| *weight = weight.clamp(least, most));
        if learned == Learned::Both {
            parameters[1] = parameters[1].max(parameters[0] / MOST_LINEAR_RATIO);
        }
    }
    formula(parameters, learned)
}
