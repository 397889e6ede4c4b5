/// The local layers, cheapest first.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Layer {
    Heuristic,
    Statistical,
    Linear,
    Ml,
}

impl Layer {
    pub const ALL: [Self; 4] = [Self::Heuristic, Self::Statistical, Self::Linear, Self::Ml];

    pub fn name(self) -> &'static str {
        ["heuristic", "statistical", "linear", "ml"][self as usize]
    }
}
