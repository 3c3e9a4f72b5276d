//! A scripted chat reply in each provider's wire format.

use aws_smithy_types::event_stream::{Header, HeaderValue, Message};
use serde_json::{Value, json};

use super::{Provider, Reply};

pub fn whole(reply: Reply, provider: Provider) -> Value {
    let (text, stops) = match reply {
        Reply::Text(text) => (text, ["stop", "end_turn", "end_turn"]),
        Reply::TooLong => ("{\"title\": \"Ha".into(), ["length", "max_tokens", "max_tokens"]),
        _ => (String::new(), ["content_filter", "content_filtered", "refusal"]),
    };
    let stop = stops[provider as usize];
    match provider {
        Provider::OpenAi => {
            let choice =
                json!({ "index": 0, "message": { "role": "assistant", "content": text }, "finish_reason": stop });
            json!({ "choices": [choice], "usage": { "prompt_tokens": 11, "completion_tokens": 7 } })
        }
        Provider::Bedrock => {
            let content =
                json!([{ "reasoningContent": { "reasoningText": { "text": "{thinking}" } } }, { "text": text }]);
            let output = json!({ "message": { "role": "assistant", "content": content } });
            json!({ "output": output, "stopReason": stop, "usage": bedrock_usage(), "metrics": { "latencyMs": 1 } })
        }
        Provider::Anthropic => {
            let content = json!([{ "type": "thinking", "thinking": "{thinking}" }, { "type": "text", "text": text }]);
            json!({ "content": content, "stop_reason": stop, "usage": { "input_tokens": 11, "output_tokens": 7 } })
        }
    }
}

/// One character to a frame, so that markers and arguments are split.
pub fn streamed(reply: &Reply, provider: Provider) -> Vec<u8> {
    let text = match reply {
        Reply::Text(text) => text.as_str(),
        Reply::ThenSilence(text) | Reply::ThenThrottled(text) | Reply::ThenCut(text) => text,
        _ => "",
    };
    let frames = match provider {
        Provider::OpenAi => openai(text, reply),
        Provider::Bedrock => bedrock(text, reply),
        Provider::Anthropic => anthropic(text, reply),
    };
    frames.concat()
}

fn openai(text: &str, reply: &Reply) -> Vec<Vec<u8>> {
    let sse = |data: Value| format!("data: {data}\n\n").into_bytes();
    let delta = |delta: Value| sse(json!({ "choices": [{ "delta": delta, "finish_reason": null }], "usage": null }));
    let mut frames: Vec<_> = text.chars().map(|c| delta(json!({ "content": c }))).collect();
    if let Reply::Calls(name, arguments) = reply {
        frames.push(delta(json!({ "tool_calls": [{ "index": 0, "id": "call1", "function": { "name": name } }] })));
        let piece = |c| delta(json!({ "tool_calls": [{ "index": 0, "function": { "arguments": c } }] }));
        frames.extend(arguments.to_string().chars().map(piece));
    }
    frames.extend(match reply {
        Reply::Text(_) | Reply::Calls(..) => vec![
            sse(json!({ "choices": [{ "delta": {}, "finish_reason": "stop" }] })),
            sse(json!({ "choices": [], "usage": { "prompt_tokens": 11, "completion_tokens": 7 } })),
            b"data: [DONE]\n\n".into(),
        ],
        Reply::ThenThrottled(_) => vec![sse(json!({ "error": { "message": "Slow down." } }))],
        _ => Vec::new(),
    });
    frames
}

fn bedrock(text: &str, reply: &Reply) -> Vec<Vec<u8>> {
    let delta = |delta: Value| frame("event", "contentBlockDelta", json!({ "contentBlockIndex": 0, "delta": delta }));
    let stop = || frame("event", "contentBlockStop", json!({ "contentBlockIndex": 0 }));
    let mut frames: Vec<_> = text.chars().map(|c| delta(json!({ "text": c }))).collect();
    if let Reply::Calls(name, arguments) = reply {
        let thought = [json!({ "text": "Hm." }), json!({ "signature": "signed-thought" })];
        frames.extend(thought.map(|part| delta(json!({ "reasoningContent": part }))));
        let start = json!({ "contentBlockIndex": 1, "start": { "toolUse": { "toolUseId": "call1", "name": name } } });
        frames.extend([stop(), frame("event", "contentBlockStart", start)]);
        frames
            .extend(arguments.to_string().chars().map(|c| delta(json!({ "toolUse": { "input": c } }))).chain([stop()]));
    }
    frames.extend(match reply {
        Reply::Text(_) | Reply::Calls(..) => vec![
            frame("event", "messageStop", json!({ "stopReason": "end_turn" })),
            frame("event", "metadata", json!({ "usage": bedrock_usage(), "metrics": { "latencyMs": 1 } })),
        ],
        Reply::ThenThrottled(_) => vec![frame("exception", "throttlingException", json!({ "message": "Slow down." }))],
        _ => Vec::new(),
    });
    frames
}

fn anthropic(text: &str, reply: &Reply) -> Vec<Vec<u8>> {
    let start = |block: Value| json!({ "type": "content_block_start", "index": 0, "content_block": block });
    let delta = |delta: Value| json!({ "type": "content_block_delta", "index": 0, "delta": delta });
    let stop = || json!({ "type": "content_block_stop", "index": 0 });
    let mut events = vec![
        json!({ "type": "message_start", "message": { "usage": { "input_tokens": 11, "output_tokens": 1 } } }),
        json!({ "type": "ping" }),
        start(json!({ "type": "text", "text": "" })),
    ];
    events.extend(text.chars().map(|c| delta(json!({ "type": "text_delta", "text": c }))).chain([stop()]));
    if matches!(reply, Reply::Calls(..) | Reply::ThenThrottled(_)) {
        events.extend([
            start(json!({ "type": "thinking", "thinking": "" })),
            delta(json!({ "type": "thinking_delta", "thinking": "Hm." })),
            delta(json!({ "type": "signature_delta", "signature": "signed-thought" })),
            stop(),
        ]);
    }
    if let Reply::Calls(name, arguments) = reply {
        events.push(start(json!({ "type": "tool_use", "id": "call1", "name": name, "input": {} })));
        let piece = |c| delta(json!({ "type": "input_json_delta", "partial_json": c }));
        events.extend(arguments.to_string().chars().map(piece).chain([stop()]));
    }
    events.extend(match reply {
        Reply::Text(_) | Reply::Calls(..) => vec![
            json!({ "type": "message_delta", "delta": { "stop_reason": "end_turn" }, "usage": { "output_tokens": 7 } }),
            json!({ "type": "message_stop" }),
        ],
        Reply::ThenThrottled(_) => {
            vec![json!({ "type": "error", "error": { "type": "rate_limit_error", "message": "Slow down." } })]
        }
        _ => Vec::new(),
    });
    events.iter().map(|event| format!("event: {}\ndata: {event}\n\n", event["type"].as_str().unwrap()).into()).collect()
}

fn frame(message_type: &str, name: &str, payload: Value) -> Vec<u8> {
    let header = |name: String, value: &str| Header::new(name, HeaderValue::String(value.to_owned().into()));
    let message = Message::new(payload.to_string())
        .add_header(header(":message-type".into(), message_type))
        .add_header(header(format!(":{message_type}-type"), name))
        .add_header(header(":content-type".into(), "application/json"));
    let mut bytes = Vec::new();
    aws_smithy_eventstream::frame::write_message_to(&message, &mut bytes).unwrap();
    bytes
}

fn bedrock_usage() -> Value {
    json!({ "inputTokens": 11, "outputTokens": 7, "totalTokens": 18 })
}
