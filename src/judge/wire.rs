//! Each provider's request and response.

use serde_json::{Value, json};

use super::config::{Judge, Provider};
use super::prompt::{Case, reply_schema};
use super::transport::HttpRequest;

/// `is_basic` leaves out what older and compatible servers do not know.
pub fn request(index: usize, judge: &Judge, case: &Case, fence: &str, is_basic: bool) -> HttpRequest {
    let (system, user) = case.messages(judge, fence);
    let max_tokens = judge.max_tokens.unwrap_or(1024);
    let mut body = json!({ "model": judge.model, "max_tokens": max_tokens });
    if let Some(temperature) = judge.temperature {
        body["temperature"] = temperature.into();
    }
    let mut headers = vec![("content-type", "application/json".to_owned())];
    let key = judge.api_key.as_deref().map(str::trim).filter(|key| !key.is_empty());
    // Azure's addresses end in a query, which has to stay behind the path.
    let given = judge.base_url.as_deref().map(|url| url.split_at(url.find('?').unwrap_or(url.len())));
    let query = given.map_or("", |(_, query)| query);
    let base = |default| given.map(|(base, _)| base).unwrap_or(default).trim_end_matches('/');
    let url = if judge.provider == Provider::Anthropic {
        headers.push(("anthropic-version", "2023-06-01".into()));
        headers.extend(key.map(|key| ("x-api-key", key.to_owned())));
        format!("{}/v1/messages{query}", base("https://api.anthropic.com").trim_end_matches("/v1"))
    } else {
        headers.extend(key.map(|key| ("authorization", format!("Bearer {key}"))));
        let base = base("https://api.openai.com");
        let has_path = base.matches('/').count() > 2;
        format!("{base}{}/chat/completions{query}", if has_path { "" } else { "/v1" })
    };
    match judge.provider {
        Provider::OpenAi => {
            body["messages"] = json!([{ "role": "system", "content": system }, { "role": "user", "content": user }]);
            if !is_basic {
                body["max_completion_tokens"] = body.as_object_mut().and_then(|keys| keys.remove("max_tokens")).into();
                body["response_format"] = json!({ "type": "json_schema", "json_schema": { "name": "verdict", "strict": true, "schema": reply_schema() } });
            }
        }
        Provider::Anthropic => {
            body["system"] = system.into();
            body["messages"] = json!([{ "role": "user", "content": user }]);
            if !is_basic {
                body["output_config"] = json!({ "format": { "type": "json_schema", "schema": reply_schema() } });
            }
        }
        // The server wraps the text in Llama Guard's own template, which the text must not be able to close.
        Provider::LlamaGuard => {
            body["messages"] =
                json!([{ "role": "user", "content": case.text.replace("<|", "< |").replace("<END ", "< END ") }]);
        }
    }
    HttpRequest { judge: index, url, headers, body: body.to_string() }
}

/// Whether the server complains of something that a basic request leaves out. Mistral does so with a 422.
pub fn wants_basic_request(status: u16, body: &str) -> bool {
    let keys = ["max_completion_tokens", "response_format", "json_schema", "output_config"];
    matches!(status, 400 | 422) && keys.iter().any(|key| body.contains(key))
}

/// Input and output tokens.
pub fn usage(reply: &Value) -> (u64, u64) {
    let count = |keys: [&str; 2]| keys.iter().find_map(|key| reply["usage"][key].as_u64()).unwrap_or(0);
    (count(["prompt_tokens", "input_tokens"]), count(["completion_tokens", "output_tokens"]))
}

pub fn text(provider: Provider, reply: &Value) -> Result<String, String> {
    let choice = &reply["choices"][0];
    let (content, stop) = match provider {
        Provider::Anthropic => (&reply["content"], &reply["stop_reason"]),
        _ => (&choice["message"]["content"], &choice["finish_reason"]),
    };
    if stop == "refusal"
        || stop == "content_filter"
        || choice["message"]["refusal"].as_str().is_some_and(|refusal| !refusal.is_empty())
    {
        return Err("it refused to answer".into());
    }
    let text: String = match content {
        Value::Array(blocks) => {
            blocks.iter().filter(|block| block["type"] == "text").filter_map(|block| block["text"].as_str()).collect()
        }
        content => content.as_str().unwrap_or("").into(),
    };
    match text.trim() {
        "" => Err(cut_off(reply).unwrap_or("its reply holds no text").into()),
        _ => Ok(text),
    }
}

/// Why the model was stopped before its end, if it was.
pub fn cut_off(reply: &Value) -> Option<&'static str> {
    match reply["stop_reason"].as_str().or(reply["choices"][0]["finish_reason"].as_str())? {
        "length" | "max_tokens" => Some("it used up maxTokens before it answered"),
        "model_context_window_exceeded" => Some("it used up its context window before it answered"),
        _ => None,
    }
}

/// The provider's code for an error. Its message is left out, since that may quote the key or the text.
pub fn error_code(body: &str) -> Option<String> {
    let reply: Value = serde_json::from_str(body).ok()?;
    let is_name = |code: &&str| code.len() <= 40 && code.bytes().all(|byte| byte.is_ascii_lowercase() || byte == b'_');
    ["code", "type"].iter().filter_map(|key| reply["error"][key].as_str()).find(is_name).map(str::to_owned)
}
