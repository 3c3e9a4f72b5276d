//! Tells the formats that are text from one another.

use crate::extract::{Format, delimited};

/// `head` is the decoded start of the file.
pub fn format(head: &str, named: Option<Format>) -> Format {
    use Format::{Csv, Eml, Html, Json, Markdown, Srt, Text, Tsv, Vtt, Xls, Xlsx, Xml};

    let head = head.trim_start();
    let is_named_prose = matches!(named, Some(Text | Markdown));
    match (first_tag(head).as_deref(), named) {
        _ if head.starts_with("WEBVTT") => Vtt,
        _ if starts_with_numbered_cue(head) => Srt,
        (_, Some(format @ (Markdown | Format::Other("application/mbox")))) => format,
        _ if starts_with_mail_headers(head, is_named_prose) => Eml,
        (Some("html"), _) | (_, Some(Html)) => Html,
        (_, Some(Xml)) => Xml,
        _ if head.starts_with("<?xml") => Xml,
        (Some("head" | "body" | "meta" | "title" | "style" | "table" | "div" | "p" | "h1"), _) if !is_named_prose => {
            Html
        }
        (Some("workbook"), Some(Xls)) => Xml,
        (_, Some(format @ (Text | Csv | Tsv | Json | Vtt | Srt | Eml))) => format,
        _ if starts_like_json(head) => Json,
        (_, Some(Xls | Xlsx)) => Csv,
        _ if delimited::is_plainly_a_table(head) => Csv,
        _ => Text,
    }
}

/// The name of the element that the text opens with, past any declarations and comments.
fn first_tag(head: &str) -> Option<String> {
    let mut rest = head;
    loop {
        let tag = rest.trim_start().strip_prefix('<')?;
        if tag.get(..13).is_some_and(|start| start.eq_ignore_ascii_case("!doctype html")) {
            return Some("html".to_owned());
        }
        if !tag.starts_with(['!', '?']) {
            return tag.split(|c: char| c.is_whitespace() || c == '>' || c == '/').next().map(str::to_ascii_lowercase);
        }
        rest = tag.split_once(if tag.starts_with("!--") { "-->" } else { ">" })?.1;
    }
}

fn starts_with_numbered_cue(head: &str) -> bool {
    let mut lines = head.split(['\r', '\n']).filter(|line| !line.is_empty());
    lines.next().is_some_and(|line| line.trim().parse::<u32>().is_ok())
        && lines.next().is_some_and(|line| line.starts_with(|c: char| c.is_ascii_digit()) && line.contains("-->"))
}

/// A memo also starts with From, To and Subject, so a file named as text needs a header that only programs write.
fn starts_with_mail_headers(head: &str, is_named_prose: bool) -> bool {
    let mut names = Vec::new();
    let lines = head.lines().skip(usize::from(head.starts_with("From "))).take_while(|line| !line.is_empty());
    for line in lines.filter(|line| !line.starts_with([' ', '\t'])) {
        match line.split_once(':') {
            Some((name, _)) if name.bytes().all(|byte| byte.is_ascii_graphic()) => {
                names.push(name.to_ascii_lowercase())
            }
            _ => break,
        }
    }
    let count = |wanted: &[&str]| wanted.iter().filter(|wanted| names.iter().any(|name| name == *wanted)).count();
    let by_programs = count(&["mime-version", "message-id", "received", "return-path", "delivered-to"]);
    let by_people = count(&["from", "to", "subject", "date", "content-type"]);
    (by_programs > 0 && by_programs + by_people >= 2) || (!is_named_prose && by_people >= 4)
}

fn starts_like_json(head: &str) -> bool {
    let object = head.strip_prefix('[').unwrap_or(head).trim_start();
    object.strip_prefix('{').is_some_and(|members| members.trim_start().starts_with('"'))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_formats_are_told_by_their_start() {
        let cases = [
            ("export.xls", "<table><tr><td>1</td></tr></table>", Format::Html),
            ("export.xls", "Item\tPrice\nTea\t3\n", Format::Csv),
            ("page", "<?xml version='1.0'?>\n<!-- a > b -->\n<html lang='en'>", Format::Html),
            ("feed", "<?xml version='1.0'?><rss/>", Format::Xml),
            ("call.txt", "WEBVTT\n\n00:01.000 --> 00:02.000\nHi", Format::Vtt),
            ("film.txt", "1\r\n00:00:01,000 --> 00:00:02,000\r\nHi", Format::Srt),
            ("1234", "Received: from a\n by b\nSubject: Hi\n\nBody", Format::Eml),
            ("memo.txt", "From: Ana\nTo: Bo\nDate: Monday\nSubject: Lunch\n\nAt noon?", Format::Text),
            ("readme.md", "<div align='center'>Logo</div>\n\n# Title", Format::Markdown),
            ("dump", "[\n  {\"a\": 1}]", Format::Json),
            ("stock", "id;name;left\n1;nut;4\n2;bolt;9\n", Format::Csv),
            ("poem", "Slowly, the rain\nfell, and fell\non, and on\n", Format::Text),
        ];
        for (name, text, expected) in cases {
            assert_eq!(Format::detect(name, text.as_bytes()), expected, "{name}: {text}");
        }
    }
}
