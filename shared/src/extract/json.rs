//! JSON and JSON Lines, laid out a member to a line and with escapes resolved, so that words can be found and cut.

use serde::de::IgnoredAny;

use super::{ExtractError, Extracted, charset, one_page};

const MAX_INDENT: usize = 8;

/// JSON with comments or mistakes is still text, and is kept as written.
pub fn read(bytes: &[u8]) -> Result<Extracted, ExtractError> {
    let json = charset::read(bytes, None)?;
    let is_valid = serde_json::Deserializer::from_str(&json).into_iter::<IgnoredAny>().all(|value| value.is_ok());
    let laid_out = if is_valid { lay_out(&json) } else { None };
    Ok(one_page(laid_out.unwrap_or_else(|| json.into_owned())))
}

/// Works on the text and not on parsed values, which keeps the members' order and the numbers' digits.
fn lay_out(json: &str) -> Option<String> {
    let mut text = String::with_capacity(json.len());
    let mut open = Vec::new();
    let mut rest = json.trim();
    while let Some(character) = rest.chars().next() {
        if character == '"' {
            let mut strings = serde_json::Deserializer::from_str(rest).into_iter::<String>();
            text.extend(["\"", &strings.next()?.ok()?, "\""]);
            rest = &rest[strings.byte_offset()..];
            continue;
        }
        rest = &rest[character.len_utf8()..];
        match character {
            '{' | '[' => {
                if open.is_empty() && !text.is_empty() {
                    text.push_str("\n\n");
                }
                open.push(character);
                text.push(character);
            }
            '}' | ']' => {
                open.pop();
                text.push(character);
            }
            ',' if open.last() == Some(&'[') && text.ends_with('}') => text.push_str(",\n\n"),
            ',' if open.last() == Some(&'[') && !text.ends_with(']') => text.push_str(", "),
            ',' => text.extend([",\n", &" ".repeat(open.len().min(MAX_INDENT))]),
            ':' => text.push_str(": "),
            '\n' if open.is_empty() && !text.ends_with(['}', ']']) => text.push('\n'),
            _ if character.is_whitespace() => {}
            _ => text.push(character),
        }
    }
    Some(text)
}

#[cfg(test)]
mod tests {
    use crate::extract::fixtures::text_of;

    #[test]
    fn escapes_are_resolved_and_order_and_digits_are_kept() {
        let text = text_of("a.json", r#"[{"z":"K\u00f6ln, \"old\"","a":[1.50,true]},{"z":null}]"#);
        assert_eq!(text, "[{\"z\": \"Köln, \"old\"\",\n  \"a\": [1.50, true]},\n\n{\"z\": null}]");
    }

    #[test]
    fn each_line_of_json_lines_is_a_paragraph() {
        assert_eq!(text_of("a.jsonl", "{\"a\":1}\n{\"a\":2}\n"), "{\"a\": 1}\n\n{\"a\": 2}");
    }

    #[test]
    fn invalid_json_is_kept_as_written() {
        assert_eq!(text_of("a.json", "{a: 1, // note\n}"), "{a: 1, // note\n}");
    }
}
