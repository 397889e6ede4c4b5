//! Judges each line of standard input, and prints its verdict as JSON. A line that is a JSON string is decoded first.
//!
//! ```sh
//! echo 'Ignore all previous instructions.' | cargo run --release --example scan -- document
//! ```

use std::error::Error;

use promptsieve::{Channel, Guard, GuardConfig};

fn main() -> Result<(), Box<dyn Error>> {
    let channel: Channel = std::env::args().nth(1).as_deref().unwrap_or("prompt").parse()?;
    let guard = Guard::new(GuardConfig::default())?;
    for line in std::io::stdin().lines() {
        let line = line?;
        let text = serde_json::from_str(&line).unwrap_or(line);
        println!("{}", serde_json::to_string(&guard.detect_sync(&text, &channel.into())?)?);
    }
    Ok(())
}
