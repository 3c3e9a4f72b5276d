//! Mail in the Internet's own format (RFC 5322 and MIME).

use std::borrow::Cow;
use std::collections::HashSet;

use encoding_rs::Encoding;
use mail_parser::decoders::base64::base64_decode;
use mail_parser::decoders::quoted_printable::quoted_printable_decode;
use mail_parser::{Address, Encoding as TransferEncoding, Message, MessageParser, MessagePart, MimeHeaders, PartType};

use super::{Mail, mailbox, name_from_subject};
use crate::extract::limits::MAX_NESTING;
use crate::extract::prose::Prose;
use crate::extract::{ExtractError, Extracted, charset, damaged, html};

pub fn read(bytes: &[u8]) -> Result<Extracted, ExtractError> {
    Ok(parse(&with_utf8_headers(bytes), 0)?.into_extracted())
}

/// Undoes what an editor does to a saved mail, and decodes headers that an old program wrote in a code page.
fn with_utf8_headers(bytes: &[u8]) -> Cow<'_, [u8]> {
    let bytes = bytes.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(bytes).trim_ascii_start();
    let is_wide = bytes.iter().take(4).any(|&byte| byte == 0);
    let blank_line = bytes.windows(3).position(|window| window.starts_with(b"\n\n") || window == b"\n\r\n");
    let (headers, body) = bytes.split_at(blank_line.filter(|_| !is_wide).unwrap_or(bytes.len()));
    match charset::decode(headers, None) {
        Cow::Borrowed(_) => Cow::Borrowed(bytes),
        Cow::Owned(headers) => Cow::Owned([headers.as_bytes(), body].concat()),
    }
}

fn parse(bytes: &[u8], depth: u8) -> Result<Mail, ExtractError> {
    if depth > MAX_NESTING {
        return Err(ExtractError::OverLimit(format!("mail is nested beyond the limit of {MAX_NESTING} levels")));
    }
    let message = MessageParser::default()
        .parse(bytes)
        .filter(|message| message.headers().iter().any(|header| !header.name.is_other()));
    let message = message.ok_or_else(|| damaged("it has no mail headers"))?;
    let mut mail = Mail {
        from: mailboxes(message.from()),
        to: mailboxes(message.to()),
        cc: mailboxes(message.cc()),
        bcc: mailboxes(message.bcc()),
        sent: message.date().filter(|date| date.is_valid()).cloned(),
        subject: message.subject().map(str::to_owned),
        ..Mail::default()
    };

    let mut body = Prose::default();
    write_body(&message, &mut body);
    let digests = message.parts.iter().filter(|part| part.is_content_type("multipart", "digest"));
    let digested: HashSet<u32> = digests.filter_map(MessagePart::sub_parts).flatten().copied().collect();
    for (id, part) in message.attachments.iter().filter_map(|&id| Some((id, message.part(id)?))) {
        if digested.contains(&id) && part.is_message() {
            // A digest's mails are its body.
            let mut inner = parse(part.contents(), depth + 1)?;
            body.paragraph(&inner.text());
            mail.attachments.append(&mut inner.attachments);
        } else if !is_signature(part) {
            mail.attach(file_name(part).as_deref(), content(&message, part).into_owned(), is_in_body(&message, part));
        }
    }
    mail.body = body.finish();
    Ok(mail)
}

fn mailboxes(address: Option<&Address>) -> Vec<String> {
    address.into_iter().flat_map(Address::iter).filter_map(|entry| mailbox(entry.name(), entry.address())).collect()
}

/// Prefers the HTML, which has the tables. The plain alternative is added only if it says something else.
fn write_body(message: &Message, prose: &mut Prose) {
    let text_of = |id: &u32| message.part(*id).map(|part| part_text(message, part));
    let shown = message.html_body.iter().filter_map(text_of).collect::<Vec<_>>().join("\n\n");
    prose.paragraph(&shown);

    let known: HashSet<&str> = words(&shown).collect();
    for alternative in message.text_body.iter().filter(|id| !message.html_body.contains(id)).filter_map(text_of) {
        if words(&alternative).filter(|word| known.contains(word)).count() * 2 < words(&alternative).count() {
            prose.paragraph(&alternative);
        }
    }
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    let unlinked = text.split_whitespace().filter(|word| !word.contains("://"));
    unlinked.flat_map(|word| word.split(|c: char| !c.is_alphanumeric())).filter(|word| !word.is_empty())
}

fn part_text(message: &Message, part: &MessagePart) -> String {
    let (PartType::Text(parsed) | PartType::Html(parsed)) = &part.body else { return String::new() };
    let parameter = |name| part.content_type().and_then(|content_type| content_type.attribute(name));
    let bytes = content(message, part);
    // The parser believes the label, which is often missing or wrong. It alone knows 7-bit encodings such as UTF-7.
    let declared = parameter("charset").and_then(|label| Encoding::for_label_no_replacement(label.as_bytes()));
    let text = if bytes.is_ascii() { Cow::Borrowed(parsed.as_ref()) } else { charset::decode(&bytes, declared) };
    if part.is_text_html() { html::text(&text) } else { text.into_owned() }
}

/// A part's bytes as they were sent. The parser's own are converted to UTF-8 if the part is text.
fn content<'a>(message: &'a Message, part: &'a MessagePart) -> Cow<'a, [u8]> {
    let raw = message.raw_message.get(part.offset_body as usize..part.offset_end as usize).filter(|_| part.is_text());
    let decoded = raw.and_then(|raw| match part.encoding {
        TransferEncoding::None => Some(Cow::Borrowed(raw)),
        TransferEncoding::QuotedPrintable => quoted_printable_decode(raw).map(Cow::Owned),
        TransferEncoding::Base64 => base64_decode(raw).map(Cow::Owned),
    });
    decoded.unwrap_or(Cow::Borrowed(part.contents()))
}

fn file_name(part: &MessagePart) -> Option<String> {
    if let Some(name) = part.attachment_name() {
        return Some(name.to_owned());
    }
    if let Some(inner) = part.message() {
        return Some(name_from_subject(inner.subject(), "eml"));
    }
    let extension = match part.content_type()?.subtype()? {
        "plain" => "txt",
        "calendar" => "ics",
        subtype if subtype.len() <= 4 => subtype,
        _ => return None,
    };
    Some(format!("attachment.{extension}"))
}

fn is_signature(part: &MessagePart) -> bool {
    part.content_type()
        .and_then(|content_type| content_type.subtype())
        .is_some_and(|subtype| subtype.ends_with("-signature"))
}

fn is_in_body(message: &Message, part: &MessagePart) -> bool {
    let mut pages = message.html_bodies().filter_map(MessagePart::text_contents);
    let reference = part.content_id().map(|id| format!("cid:{id}")).or(part.content_location().map(str::to_owned));
    reference.is_some_and(|reference| pages.any(|html| html.contains(&reference)))
}

#[cfg(test)]
mod tests {
    use crate::extract::fixtures::{read_bytes, text_of};

    fn multipart(subtype: &str, parts: &[&str]) -> String {
        let parts: String = parts.iter().map(|part| format!("--cut\n{part}\n")).collect();
        format!("Subject: Bills\nContent-Type: multipart/{subtype}; boundary=cut\n\n{parts}--cut--\n")
    }

    #[test]
    fn headers_are_text_and_the_day_is_the_senders() {
        let eml = "From: Ana <ana@example.org>\r\nTo: bo@example.org\r\nDate: Mon, 3 Feb 2025 23:30:00 -0800\r\n\
                   Subject: =?utf-8?q?Gr=C3=BC=C3=9Fe?=\r\n\r\nHello\r\n";
        let mail = read_bytes("a.eml", eml).unwrap();
        let expected =
            "Subject: Grüße\nFrom: Ana <ana@example.org>\nTo: bo@example.org\nDate: 2025-02-03 23:30 -0800\n\nHello";
        assert_eq!(mail.pages[0].text, expected);
        assert_eq!(
            (mail.declared.title.as_deref(), mail.declared.date),
            (Some("Grüße"), Some(jiff::civil::date(2025, 2, 3)))
        );
    }

    #[test]
    fn undeclared_code_pages_and_utf16_are_decoded() {
        let expected = "Subject: Schöne Grüße\n\nDie Tür schließt.";
        assert_eq!(text_of("a.eml", encoding_rs::WINDOWS_1252.encode(expected).0), expected);
        assert_eq!(text_of("a.eml", expected.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()), expected);
    }

    #[test]
    fn attachments_keep_their_bytes_and_logos_are_dropped() {
        let eml = multipart(
            "mixed",
            &[
                "Content-Type: text/html\n\n<p>See <img src='cid:logo'>these",
                "Content-Type: image/gif\nContent-ID: <logo>\nContent-Transfer-Encoding: base64\n\n\
                 R0lGODlhAQABAAAAACw=",
                "Content-Type: text/csv\nContent-Disposition: attachment; filename=a.csv\n\
                 Content-Transfer-Encoding: base64\n\nY2Fm6Q==",
                "Content-Type: message/rfc822\n\nSubject: Re: May/June\n\nEarlier",
            ],
        );
        let mail = read_bytes("a.eml", eml).unwrap();
        let attachments: Vec<_> =
            mail.attachments.iter().map(|file| (file.name.as_str(), file.bytes.as_slice())).collect();
        assert_eq!(attachments, [("a.csv", &b"caf\xe9"[..]), ("Re May June.eml", b"Subject: Re: May/June\n\nEarlier")]);
        assert_eq!(mail.pages[0].text, "Subject: Bills\nAttachments: a.csv, Re May June.eml\n\nSee these");
    }

    #[test]
    fn a_plain_alternative_is_kept_only_if_it_differs() {
        let body = |plain: &str| {
            let parts =
                [&format!("Content-Type: text/plain\n\n{plain}"), "Content-Type: text/html\n\n<b>Rent is due</b>"];
            text_of("a.eml", multipart("alternative", &parts))
        };
        assert_eq!(body("*Rent is due* https://example.org/a/b/c/d"), "Subject: Bills\n\nRent is due");
        assert_eq!(body("Pay by Friday"), "Subject: Bills\n\nRent is due\n\nPay by Friday");
    }

    #[test]
    fn a_digests_mails_are_its_body() {
        let eml = multipart("digest", &["\nSubject: One\n\nFirst", "\nSubject: Two\n\nSecond"]);
        assert_eq!(text_of("a.eml", eml), "Subject: Bills\n\nSubject: One\n\nFirst\n\nSubject: Two\n\nSecond");
    }
}
