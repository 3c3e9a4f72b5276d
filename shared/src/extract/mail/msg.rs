//! Outlook's mail files (MS-OXMSG): a compound file with a stream for each property.

use std::io::{self, Cursor, Read, Write};
use std::path::{Path, PathBuf};

use cfb::CompoundFile;
use encoding_rs::Encoding;
use mail_parser::{DateTime, MessageParser};

use super::{Mail, mailbox, name_from_subject};
use crate::extract::{ExtractError, Extracted, charset, damaged, html, rtf};

const SUBJECT: u16 = 0x0037;
const SUBMIT_TIME: u16 = 0x0039;
const TRANSPORT_HEADERS: u16 = 0x007D;
const RECIPIENT_TYPE: u16 = 0x0C15;
const DISPLAY_TO: u16 = 0x0E04;
const DELIVERY_TIME: u16 = 0x0E06;
const PLAIN_BODY: u16 = 0x1000;
const RTF_BODY: u16 = 0x1009;
const HTML_BODY: u16 = 0x1013;
const DISPLAY_NAME: u16 = 0x3001;
const ATTACHMENT_DATA: u16 = 0x3701;
const CONTENT_ID: u16 = 0x3712;
const INTERNET_CODE_PAGE: u16 = 0x3FDE;
const MESSAGE_CODE_PAGE: u16 = 0x3FFD;
const IS_HIDDEN: u16 = 0x7FFE;
// Each of these lists has the best property first.
const SENDER_NAMES: [u16; 2] = [0x0042, 0x0C1A];
const SENDER_ADDRESSES: [u16; 4] = [0x5D02, 0x0065, 0x5D01, 0x0C1F];
const RECIPIENT_ADDRESSES: [u16; 2] = [0x39FE, 0x3003];
const FILE_NAMES: [u16; 3] = [0x3707, 0x3704, DISPLAY_NAME];

/// The stream that holds the values of fixed size.
const FIXED_VALUES: &str = "__properties_version1.0";
const PROPERTY_NAMES: &str = "/__nameid_version1.0";
const SECONDS_FROM_1601_TO_1970: i64 = 11_644_473_600;

pub fn read(bytes: &[u8]) -> Result<Extracted, ExtractError> {
    let file = CompoundFile::open(Cursor::new(bytes)).map_err(|_| damaged("its container is cut short or broken"))?;
    let mut file = MsgFile { file, encoding: None };
    let root = Path::new("/");
    file.encoding = file.code_page(MESSAGE_CODE_PAGE).or_else(|| file.code_page(INTERNET_CODE_PAGE));

    let html = file.html();
    let mut mail = Mail {
        from: file.mailbox(root, &SENDER_NAMES, &SENDER_ADDRESSES).into_iter().collect(),
        sent: file.sent(),
        subject: file.string(root, SUBJECT),
        body: file.body(html.as_deref()).unwrap_or_default(),
        ..Mail::default()
    };
    for recipient in file.storages("__recip_version1.0_") {
        let list = match file.number(&recipient, RECIPIENT_TYPE).map(|kind| kind & 3) {
            Some(2) => &mut mail.cc,
            Some(3) => &mut mail.bcc,
            _ => &mut mail.to,
        };
        list.extend(file.mailbox(&recipient, &[DISPLAY_NAME], &RECIPIENT_ADDRESSES));
    }
    if mail.to.is_empty() {
        mail.to.extend(file.string(root, DISPLAY_TO));
    }
    for attachment in file.storages("__attach_version1.0_") {
        file.add_attachment(&attachment, html.as_deref(), &mut mail)
            .map_err(|_| damaged("an attached mail is broken"))?;
    }
    Ok(mail.into_extracted())
}

struct MsgFile<'a> {
    file: CompoundFile<Cursor<&'a [u8]>>,
    /// Of the strings that are not in Unicode.
    encoding: Option<&'static Encoding>,
}

impl MsgFile<'_> {
    fn sent(&mut self) -> Option<DateTime> {
        // Only the Date header has the sender's time zone: Outlook's own times are in UTC.
        let root = Path::new("/");
        let headers = self.string(root, TRANSPORT_HEADERS).unwrap_or_default();
        let declared = MessageParser::default().parse_headers(&headers).and_then(|message| message.date().cloned());
        declared.filter(DateTime::is_valid).or_else(|| {
            let ticks = self.number(root, SUBMIT_TIME).or_else(|| self.number(root, DELIVERY_TIME))?;
            let seconds = i64::try_from(ticks / 10_000_000).ok()? - SECONDS_FROM_1601_TO_1970;
            Some(DateTime::from_timestamp(seconds)).filter(DateTime::is_valid)
        })
    }

    fn html(&mut self) -> Option<String> {
        let Some(bytes) = self.binary(Path::new("/"), HTML_BODY) else { return self.string(Path::new("/"), HTML_BODY) };
        let declared = self.code_page(INTERNET_CODE_PAGE).or_else(|| charset::declared_in_markup(&bytes));
        Some(charset::decode(&bytes, declared).into_owned())
    }

    fn body(&mut self, html: Option<&str>) -> Option<String> {
        let root = Path::new("/");
        let shown = html.map(html::text).filter(|text| !text.is_empty());
        shown
            .or_else(|| self.string(root, PLAIN_BODY))
            .or_else(|| Some(rtf::text(&unpack_rtf(&self.binary(root, RTF_BODY)?)?)))
    }

    fn mailbox(&mut self, storage: &Path, names: &[u16], addresses: &[u16]) -> Option<String> {
        let name = names.iter().find_map(|&id| self.string(storage, id));
        // Exchange's own addresses, such as /O=FIRM/CN=ANA, mean nothing to a reader.
        let address = addresses.iter().filter_map(|&id| self.string(storage, id)).find(|address| address.contains('@'));
        mailbox(name.as_deref(), address.as_deref())
    }

    fn add_attachment(&mut self, storage: &Path, html: Option<&str>, mail: &mut Mail) -> io::Result<()> {
        let inner = property_path(storage, ATTACHMENT_DATA, "000D");
        if self.file.is_stream(inner.join(FIXED_VALUES)) {
            let name = name_from_subject(self.string(&inner, SUBJECT).as_deref(), "msg");
            mail.attach(Some(&name), self.standalone_copy(&inner)?, false);
        } else if let Some(bytes) = self.binary(storage, ATTACHMENT_DATA) {
            let name = FILE_NAMES.iter().find_map(|&id| self.string(storage, id));
            let is_hidden = self.number(storage, IS_HIDDEN).is_some_and(|flag| flag & 0xFF != 0);
            let is_shown = self
                .string(storage, CONTENT_ID)
                .zip(html)
                .is_some_and(|(id, html)| html.contains(&format!("cid:{id}")));
            mail.attach(name.as_deref(), bytes, is_hidden || is_shown);
        }
        Ok(())
    }

    /// An attached mail is a storage inside this file, and is copied into a file of its own.
    fn standalone_copy(&mut self, storage: &Path) -> io::Result<Vec<u8>> {
        let mut copy = CompoundFile::create_with_version(cfb::Version::V3, Cursor::new(Vec::new()))?;
        let entries =
            self.file.walk_storage(storage)?.chain(self.file.walk_storage(PROPERTY_NAMES).into_iter().flatten());
        let streams: Vec<PathBuf> =
            entries.filter(|entry| entry.is_stream()).map(|entry| entry.path().to_owned()).collect();
        for source in streams {
            let target = source.strip_prefix(storage).unwrap_or(&source);
            let mut bytes = self.stream(&source).unwrap_or_default();
            if target == Path::new(FIXED_VALUES) && bytes.len() >= 24 {
                // A file's own header is eight reserved bytes longer than an attached mail's.
                bytes.splice(24..24, [0; 8]);
            }
            copy.create_storage_all(target.parent().unwrap_or(Path::new("/")))?;
            copy.create_stream(target)?.write_all(&bytes)?;
        }
        // Without the time of copying, the same mail always gives the same bytes.
        let storages: Vec<PathBuf> = copy
            .walk()
            .filter(|entry| !entry.is_stream() && !entry.is_root())
            .map(|entry| entry.path().to_owned())
            .collect();
        for storage in storages {
            copy.set_created_time(&storage, std::time::UNIX_EPOCH)?;
            copy.set_modified_time(&storage, std::time::UNIX_EPOCH)?;
        }
        copy.flush()?;
        Ok(copy.into_inner().into_inner())
    }

    fn storages(&self, prefix: &str) -> Vec<PathBuf> {
        let entries = self.file.read_root_storage().filter(|entry| entry.name().starts_with(prefix));
        entries.map(|entry| entry.path().to_owned()).collect()
    }

    fn string(&mut self, storage: &Path, id: u16) -> Option<String> {
        let text = match self.stream(&property_path(storage, id, "001F")) {
            Some(bytes) => encoding_rs::UTF_16LE.decode_without_bom_handling(&bytes).0.into_owned(),
            None => charset::decode(&self.stream(&property_path(storage, id, "001E"))?, self.encoding).into_owned(),
        };
        Some(text.trim_end_matches('\0').to_owned()).filter(|text| !text.trim().is_empty())
    }

    fn binary(&mut self, storage: &Path, id: u16) -> Option<Vec<u8>> {
        self.stream(&property_path(storage, id, "0102"))
    }

    fn number(&mut self, storage: &Path, id: u16) -> Option<u64> {
        // Entries of 16 bytes fill the stream from its end, behind a header whose length varies.
        let values = self.stream(&storage.join(FIXED_VALUES))?;
        let entry = values.as_rchunks::<16>().1.iter().rfind(|entry| entry[2..4] == id.to_le_bytes())?;
        entry.last_chunk().copied().map(u64::from_le_bytes)
    }

    fn code_page(&mut self, id: u16) -> Option<&'static Encoding> {
        charset::from_code_page(self.number(Path::new("/"), id)? as u32)
    }

    fn stream(&mut self, path: &Path) -> Option<Vec<u8>> {
        let mut bytes = Vec::new();
        self.file.open_stream(path).ok()?.read_to_end(&mut bytes).ok()?;
        Some(bytes)
    }
}

fn property_path(storage: &Path, id: u16, value_type: &str) -> PathBuf {
    storage.join(format!("__substg1.0_{id:04X}{value_type}"))
}

fn unpack_rtf(packed: &[u8]) -> Option<Vec<u8>> {
    let (header, content) = packed.split_first_chunk::<16>()?;
    if &header[8..12] == b"MELA" {
        return Some(content.to_vec());
    }
    // The stream may be padded, and the library returns each byte as a character.
    let length = u32::from_le_bytes(*header.first_chunk()?) as usize + 4;
    let rtf = compressed_rtf::decompress_rtf(packed.get(..length.max(header.len()))?).ok()?;
    Some(rtf.chars().map(|character| character as u8).collect())
}

#[cfg(test)]
mod tests {
    use crate::extract::fixtures::{compound_file, read_bytes, text_of};

    fn utf16(text: &str) -> Vec<u8> {
        text.encode_utf16().flat_map(u16::to_le_bytes).collect()
    }

    fn fixed_values(header_length: usize, id: u16, value: u64) -> Vec<u8> {
        [&vec![0; header_length][..], &[3, 0], &id.to_le_bytes(), &[0; 4], &value.to_le_bytes()].concat()
    }

    #[test]
    fn headers_recipients_and_attachments_are_read() {
        let msg = compound_file(&[
            ("__properties_version1.0", &fixed_values(32, 0x3FFD, 1251)),
            ("__substg1.0_0037001E", b"\xc4\xe0\0"),
            ("__substg1.0_0C1A001F", &utf16("Ana")),
            ("__substg1.0_0C1F001F", &utf16("/O=FIRM/CN=ANA")),
            ("__substg1.0_007D001F", &utf16("Date: Mon, 3 Feb 2025 23:30:00 -0800\r\n\r\n")),
            ("__substg1.0_10130102", b"<p>Only <b>HTML</b>"),
            ("__recip_version1.0_#00000000/__properties_version1.0", &fixed_values(8, 0x0C15, 2)),
            ("__recip_version1.0_#00000000/__substg1.0_39FE001F", &utf16("bo@example.org")),
            ("__attach_version1.0_#00000000/__substg1.0_3707001F", &utf16("list.txt")),
            ("__attach_version1.0_#00000000/__substg1.0_37010102", b"nails"),
        ]);
        let mail = read_bytes("mail", msg).unwrap();
        let expected = "Subject: Да\nFrom: Ana\nCc: bo@example.org\nDate: 2025-02-03 23:30 -0800\n\
                        Attachments: list.txt\n\nOnly HTML";
        assert_eq!((mail.pages[0].text.as_str(), mail.attachments[0].bytes.as_slice()), (expected, &b"nails"[..]));
    }

    #[test]
    fn a_body_in_compressed_rtf_is_read() {
        let rtf = compressed_rtf::compress_rtf(r"{\rtf1\ansi\fromhtml1{\*\htmltag <p>}Caf\'e9 at noon}").unwrap();
        let msg = compound_file(&[("__properties_version1.0", &[0; 32]), ("__substg1.0_10090102", &rtf)]);
        assert_eq!(text_of("a.msg", msg), "Café at noon");
    }

    #[test]
    fn an_attached_mail_becomes_a_file_that_reads_alone() {
        let inner = |name: &str| format!("__attach_version1.0_#00000000/__substg1.0_3701000D/{name}");
        let msg = compound_file(&[
            ("__properties_version1.0", &[0; 32]),
            (&inner("__properties_version1.0"), &fixed_values(24, 0x0039, 133_801_632_000_000_000)),
            (&inner("__substg1.0_0037001F"), &utf16("Keys")),
            (&inner("__recip_version1.0_#00000000/__substg1.0_3001001F"), &utf16("Bo")),
        ]);
        let attached = read_bytes("a.msg", &msg).unwrap().attachments.remove(0);
        assert_eq!(attached.name, "Keys.msg");
        assert_eq!(text_of(&attached.name, &attached.bytes), "Subject: Keys\nTo: Bo\nDate: 2025-01-01 00:00 +0000");
        assert_eq!(read_bytes("a.msg", &msg).unwrap().attachments, [attached]);
    }
}
