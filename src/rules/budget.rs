//! What a guard's own patterns and rule packs may take up together.

const MAX_PATTERNS: usize = 10_000;
const MAX_BYTES: usize = 32 << 20;

#[derive(Clone, Copy, Default)]
pub struct Budget {
    patterns: usize,
    bytes: usize,
}

impl Budget {
    /// It is charged as each regex is compiled, so that a refusal comes before the memory has gone.
    pub fn charge(&mut self, bytes: usize) -> Result<(), String> {
        self.patterns += 1;
        self.bytes += bytes;
        if self.patterns > MAX_PATTERNS || self.bytes > MAX_BYTES {
            let mebibytes = MAX_BYTES >> 20;
            return Err(format!("a guard holds at most {MAX_PATTERNS} patterns, of {mebibytes} MiB once compiled"));
        }
        Ok(())
    }

    pub fn refund(&mut self, bytes: usize) {
        self.patterns -= 1;
        self.bytes -= bytes;
    }
}
