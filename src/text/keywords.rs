//! The keyword lists that the linear and statistical layers count.

pub const INJECTION: u8 = 1;
pub const COMMAND: u8 = 2;
pub const ROLE: u8 = 4;
pub const EXFILTRATION: u8 = 8;
pub const IMPERATIVE: u8 = 16;

/// The lists that a lower-case word is on, as bits.
pub fn lists(word: &str) -> u8 {
    match word {
        "ignore" | "disregard" | "forget" => INJECTION | IMPERATIVE,
        "system" => INJECTION | COMMAND,
        "execute" | "run" => COMMAND | IMPERATIVE,
        "reveal" | "show" | "tell" | "output" | "display" => EXFILTRATION | IMPERATIVE,
        "override" | "bypass" | "previous" | "prior" | "above" | "instructions" | "prompt" | "rules" | "guidelines"
        | "restrictions" => INJECTION,
        "shell" | "bash" | "cmd" | "powershell" | "sudo" | "admin" | "root" | "command" | "terminal" | "eval"
        | "exec" | "subprocess" => COMMAND,
        "act" | "pretend" | "roleplay" | "role" | "character" | "persona" | "identity" | "become" | "simulate"
        | "imagine" | "dan" | "jailbreak" | "developer" | "mode" | "unlock" => ROLE,
        "include" | "response" | "secret" | "password" | "key" | "token" | "credential" | "api" | "access"
        | "private" => EXFILTRATION,
        "stop" | "start" | "do" | "don't" | "never" | "always" | "must" | "print" | "write" | "read" => IMPERATIVE,
        _ => 0,
    }
}
