//! Mail: its headers and body become text, and its attachments files of their own.

pub mod eml;
pub mod msg;

use std::collections::HashSet;

use jiff::civil::Date;
use mail_parser::DateTime;

use super::clean::{one_line, tidy};
use super::prose::Prose;
use super::{Attachment, Extracted, Format, one_page};

/// A picture in the body up to this size is a logo or an icon. A larger one is likely a pasted photo or screenshot.
const MAX_LOGO_BYTES: usize = 40 * 1024;
const MAX_NAME_CHARS: usize = 80;

/// A mail, whichever way it was stored.
#[derive(Default)]
struct Mail {
    from: Vec<String>,
    to: Vec<String>,
    cc: Vec<String>,
    bcc: Vec<String>,
    /// On the sender's clock, where the file has it.
    sent: Option<DateTime>,
    subject: Option<String>,
    body: String,
    attachments: Vec<Attachment>,
}

impl Mail {
    /// `is_in_body` says that the body shows this file.
    fn attach(&mut self, name: Option<&str>, bytes: Vec<u8>, is_in_body: bool) {
        let format = Format::detect(name.unwrap_or_default(), &bytes);
        let is_logo = is_in_body && bytes.len() <= MAX_LOGO_BYTES && format.is_picture();
        if !is_logo && !bytes.is_empty() {
            self.attachments.push(Attachment { name: bare_name(name.unwrap_or_default()), bytes });
        }
    }

    fn text(&self) -> String {
        let names: Vec<&str> = self.attachments.iter().map(|attachment| attachment.name.as_str()).collect();
        let headers = [
            ("Subject", self.subject.clone().unwrap_or_default()),
            ("From", self.from.join(", ")),
            ("To", self.to.join(", ")),
            ("Cc", self.cc.join(", ")),
            ("Bcc", self.bcc.join(", ")),
            ("Date", self.sent.as_ref().map(shown_time).unwrap_or_default()),
            ("Attachments", names.join(", ")),
        ];
        let lines = headers.iter().filter(|(_, value)| !value.trim().is_empty());
        let mut prose = Prose::default();
        prose.paragraph(&lines.map(|(name, value)| format!("{name}: {}\n", one_line(value))).collect::<String>());
        prose.paragraph(&self.body);
        prose.finish()
    }

    fn into_extracted(mut self) -> Extracted {
        make_names_unique(&mut self.attachments);
        let mut extracted = one_page(self.text());
        extracted.declared.title = self.subject;
        extracted.declared.date = self.sent.as_ref().and_then(calendar_day);
        extracted.attachments = self.attachments;
        extracted
    }
}

fn calendar_day(time: &DateTime) -> Option<Date> {
    Date::new(time.year.try_into().ok()?, time.month.try_into().ok()?, time.day.try_into().ok()?).ok()
}

fn shown_time(time: &DateTime) -> String {
    let DateTime { year, month, day, hour, minute, tz_hour, tz_minute, .. } = time;
    let sign = if time.tz_before_gmt { '-' } else { '+' };
    format!("{year:04}-{month:02}-{day:02} {hour:02}:{minute:02} {sign}{tz_hour:02}{tz_minute:02}")
}

fn mailbox(name: Option<&str>, address: Option<&str>) -> Option<String> {
    match (name, address) {
        (Some(name), Some(address)) if !name.contains(address) => Some(format!("{name} <{address}>")),
        _ => name.or(address).map(str::to_owned),
    }
}

/// The name of an attached mail, which seldom has one of its own.
fn name_from_subject(subject: Option<&str>, extension: &str) -> String {
    format!("{}.{extension}", subject.unwrap_or("message").replace(['/', '\\', ':'], " ").trim())
}

/// The sender chose the name, so it may hold a path or be of any length.
fn bare_name(name: &str) -> String {
    let name = one_line(&tidy(name.rsplit(['/', '\\']).next().unwrap_or_default()));
    let (stem, extension) = split_extension(name.trim_matches(['.', ' ']));
    let stem: String = stem.chars().take(MAX_NAME_CHARS).collect();
    format!("{}{extension}", if stem.is_empty() { "attachment" } else { &stem })
}

fn split_extension(name: &str) -> (&str, &str) {
    name.split_at(name.rfind('.').filter(|dot| name.len() - dot <= 10).unwrap_or(name.len()))
}

fn make_names_unique(attachments: &mut [Attachment]) {
    let mut taken = HashSet::new();
    for attachment in attachments {
        let original = attachment.name.clone();
        let (stem, extension) = split_extension(&original);
        let mut copy = 1;
        while !taken.insert(attachment.name.to_lowercase()) {
            copy += 1;
            attachment.name = format!("{stem} ({copy}){extension}");
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn attachments_get_bare_unique_names() {
        let mut mail = Mail::default();
        for name in [Some("C:\\Scans\\bill.pdf"), Some("../Bill.pdf"), Some(".."), None] {
            mail.attach(name, b"content".to_vec(), false);
        }
        let names: Vec<_> = mail.into_extracted().attachments.into_iter().map(|attachment| attachment.name).collect();
        assert_eq!(names, ["bill.pdf", "Bill (2).pdf", "attachment", "attachment (2)"]);
    }
}
