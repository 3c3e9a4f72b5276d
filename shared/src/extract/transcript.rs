//! WebVTT and SubRip transcripts, as a paragraph for each speaker's turn.

use super::clean::one_line;
use super::{ExtractError, Extracted, Page, Turn, charset, one_page};

/// A longer turn is split at its next sentence, so that a citation's time stays near its words.
const LONG_TURN_BYTES: usize = 600;
/// Words that name no speaker start a new turn after a pause this long.
const PAUSE_SECONDS: f64 = 3.0;

pub fn read(bytes: &[u8]) -> Result<Extracted, ExtractError> {
    let file = charset::read(bytes, None)?.replace("\r\n", "\n").replace('\r', "\n");
    // Automatic captions time each word, and show each line twice as they scroll.
    let mut writer = Writer { lines_repeat: file.contains("><c>"), ..Writer::default() };
    let lines: Vec<&str> = file.lines().collect();
    for (index, line) in lines.iter().enumerate() {
        if let Some((start, end)) = timing(line) {
            writer.cue(start, end, payload(&lines[index + 1..]));
        }
    }
    if writer.page.turns.is_empty() {
        return Ok(one_page(file));
    }
    Ok(Extracted { pages: vec![Page { number: 1, ..writer.page }], ..Extracted::default() })
}

fn timing(line: &str) -> Option<(f64, f64)> {
    let seconds = |time: &str| {
        let parts = time.split(':').map(|part| part.replace(',', ".").parse::<f64>().ok());
        parts.into_iter().try_fold(0.0, |total, part| Some(total * 60.0 + part?)).filter(|total| total.is_finite())
    };
    let (start, end) = line.split_once("-->")?;
    Some((seconds(start.trim())?, seconds(end.split_whitespace().next()?)?))
}

/// The lines of a cue, which end at a blank line or, where that is missing, at the next cue's number.
fn payload<'a>(lines: &'a [&'a str]) -> &'a [&'a str] {
    let lines = &lines[lines.iter().take_while(|line| line.is_empty()).count()..];
    let end = lines.iter().position(|line| line.is_empty() || timing(line).is_some()).unwrap_or(lines.len());
    let is_next_number = lines.get(end).is_some_and(|line| !line.is_empty())
        && lines[..end].last().is_some_and(|line| line.trim().parse::<u32>().is_ok());
    &lines[..end - usize::from(is_next_number)]
}

#[derive(Default)]
struct Writer {
    page: Page,
    speaker: Option<String>,
    silent_since: f64,
    previous_words: String,
    lines_repeat: bool,
}

impl Writer {
    fn cue(&mut self, start: f64, end: f64, lines: &[&str]) {
        for line in lines {
            let line = line.replace(['\t', '\u{A0}'], " ").replace("<v ", "\n<v ").replace("<v.", "\n<v.");
            for utterance in line.lines().filter(|utterance| !utterance.trim().is_empty()) {
                self.utterance(start, utterance);
            }
        }
        self.silent_since = end;
    }

    fn utterance(&mut self, seconds: f64, markup: &str) {
        let plain = plain(markup);
        let unnamed_change = plain.strip_prefix(">>").or_else(|| plain.strip_prefix("- ")).map(str::trim_start);
        let words = unnamed_change.unwrap_or(&plain);
        let (speaker, words) = match voice(markup) {
            Some(speaker) => (Some(speaker), words),
            None => named_speaker(words).map_or((None, words), |(name, words)| (Some(name.to_owned()), words)),
        };
        if speaker.is_none() && (words.is_empty() || (self.lines_repeat && words == self.previous_words)) {
            return;
        }

        let is_fresh = unnamed_change.is_some() || seconds - self.silent_since > PAUSE_SECONDS;
        let changes_speaker = if speaker.is_some() { speaker != self.speaker } else { is_fresh };
        if changes_speaker {
            self.speaker = speaker;
        }
        if changes_speaker || self.is_turn_over() {
            self.start_turn(seconds);
        } else if !self.page.text.ends_with(' ') {
            self.page.text.push(' ');
        }
        self.page.text.push_str(words);
        self.silent_since = seconds;
        words.clone_into(&mut self.previous_words);
    }

    fn is_turn_over(&self) -> bool {
        self.page.turns.last().is_none_or(|turn| {
            let length = self.page.text.len() - turn.offset;
            length > 2 * LONG_TURN_BYTES
                || (length > LONG_TURN_BYTES && self.page.text.ends_with(['.', '?', '!', '。']))
        })
    }

    fn start_turn(&mut self, seconds: f64) {
        if !self.page.turns.is_empty() {
            self.page.text.push_str("\n\n");
        }
        self.page.turns.push(Turn { offset: self.page.text.len(), seconds });
        if let Some(speaker) = &self.speaker {
            self.page.text.extend([speaker, ": "]);
        }
    }
}

/// The name in a leading `<v Name>` or `<v.loud Name>`.
fn voice(markup: &str) -> Option<String> {
    let tag = markup.strip_prefix("<v")?.split_once('>')?.0;
    Some(plain(tag.split_once(' ')?.1)).filter(|name| !name.is_empty())
}

/// Splits "Ana Lima: Hello" and "[SPEAKER_01]: Hello".
fn named_speaker(line: &str) -> Option<(&str, &str)> {
    let (name, words) = line.split_once(": ")?;
    let name = name.trim_matches(['[', ']']);
    let parts: Vec<&str> = name.split(' ').collect();
    let starts_small = |part: &&str| part.starts_with(char::is_lowercase);
    let is_name =
        parts.len() == 1 || (parts.len() <= 5 && !parts.first().into_iter().chain(parts.last()).any(starts_small));
    (is_name && name.len() <= 60 && name.starts_with(|c: char| c.is_alphabetic() && !c.is_lowercase()))
        .then_some((name, words))
}

/// Drops tags such as `<i>`, `<00:01.000>` and `{\an8}`, and resolves the entities that WebVTT defines.
fn plain(markup: &str) -> String {
    let mut text = String::new();
    let mut rest = markup;
    while let Some(start) = rest.find(['<', '{']) {
        let (before, tag) = rest.split_at(start);
        let end = match tag.as_bytes() {
            [b'<', next, ..] if *next != b' ' => tag.find('>'),
            [b'{', b'\\', ..] => tag.find('}'),
            _ => None,
        };
        text.extend([before, if end.is_some() { "" } else { &tag[..1] }]);
        rest = &tag[end.unwrap_or(0) + 1..];
    }
    text.push_str(rest);
    let entities = [
        ("&lt;", "<"),
        ("&gt;", ">"),
        ("&nbsp;", " "),
        ("&lrm;", ""),
        ("&rlm;", ""),
        ("&quot;", "\""),
        ("&#39;", "'"),
        ("&amp;", "&"),
    ];
    one_line(&entities.into_iter().fold(text, |text, (entity, character)| text.replace(entity, character)))
}

#[cfg(test)]
mod tests {
    use crate::extract::fixtures::{read_bytes, text_of};

    #[test]
    fn a_speakers_cues_join_into_one_timed_turn() {
        let vtt = "WEBVTT\n\nNOTE unseen\n\nintro\n00:01.500 --> 00:03.000 line:0\n\
                   <v Zoë>Shall <i>we</i>\nstart?</v>\n\n\
                   00:03.000 --> 00:04.000\n<v Zoë>Good.\n\n01:00:05.000 --> 01:00:06.000\n<v.loud Bo>Q&amp;A first\n";
        let page = read_bytes("a.vtt", vtt).unwrap().pages.remove(0);
        assert_eq!(page.text, "Zoë: Shall we start? Good.\n\nBo: Q&A first");
        let turns: Vec<_> = page.turns.iter().map(|turn| (&page.text[turn.offset..][..2], turn.seconds)).collect();
        assert_eq!(turns, [("Zo", 1.5), ("Bo", 3605.0)]);
    }

    #[test]
    fn any_space_may_stand_before_a_speakers_name() {
        let vtt = "WEBVTT\n\n00:01.000 --> 00:02.000\n<v\tAna>One.\n<v\u{A0}Bo\u{A0}Li>Two.\n";
        assert_eq!(text_of("a.vtt", vtt), "Ana: One.\n\nBo Li: Two.");
    }

    #[test]
    fn subrip_turns_follow_names_dashes_and_pauses() {
        let srt = "1\r\n00:00:01,000 --> 00:00:02,000\r\nAna Lima: One\r\n\r\n2\r\n\
                   00:00:02,000 --> 00:00:03,000\r\nAna Lima: two\r\n\
                   3\r\n00:00:03,000 --> 00:00:04,000\r\n{\\an8}- Is 1 < 2?\r\n- Yes\r\n\r\n4\r\n\
                   00:00:20,000 --> 00:00:21,000\r\nLater";
        assert_eq!(text_of("a.srt", srt), "Ana Lima: One two\n\nIs 1 < 2?\n\nYes\n\nLater");
    }

    #[test]
    fn scrolling_captions_say_each_line_once() {
        let vtt = "WEBVTT\n\n00:01.000 --> 00:02.000\n \nso<00:01.500><c> today</c>\n\n\
                   00:02.000 --> 00:03.000\nso today\nwe bake\n";
        assert_eq!(text_of("a.vtt", vtt), "so today we bake");
    }
}
