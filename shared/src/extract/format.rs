//! The kinds of file, with their MIME types and usual extensions.

/// What a file is. [`Format::detect`] tells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Pdf,
    /// A picture that can be decoded, by its MIME type.
    Picture(&'static str),
    Text,
    Markdown,
    Html,
    Csv,
    Tsv,
    Json,
    Xml,
    Vtt,
    Srt,
    Eml,
    Msg,
    Docx,
    Xlsx,
    Xlsm,
    Xlsb,
    Pptx,
    Doc,
    Xls,
    Ppt,
    Odt,
    Ods,
    Odp,
    Rtf,
    Epub,
    /// A file that is stored but not read, by its MIME type.
    Other(&'static str),
}

impl Format {
    pub fn mime_type(self) -> &'static str {
        match self {
            Self::Pdf => "application/pdf",
            Self::Text => "text/plain",
            Self::Markdown => "text/markdown",
            Self::Html => "text/html",
            Self::Csv => "text/csv",
            Self::Tsv => "text/tab-separated-values",
            Self::Json => "application/json",
            Self::Xml => "application/xml",
            Self::Vtt => "text/vtt",
            Self::Srt => "application/x-subrip",
            Self::Eml => "message/rfc822",
            Self::Msg => "application/vnd.ms-outlook",
            Self::Docx => "application/vnd.openxmlformats-officedocument.wordprocessingml.document",
            Self::Xlsx => "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
            Self::Xlsm => "application/vnd.ms-excel.sheet.macroEnabled.12",
            Self::Xlsb => "application/vnd.ms-excel.sheet.binary.macroEnabled.12",
            Self::Pptx => "application/vnd.openxmlformats-officedocument.presentationml.presentation",
            Self::Doc => "application/msword",
            Self::Xls => "application/vnd.ms-excel",
            Self::Ppt => "application/vnd.ms-powerpoint",
            Self::Odt => "application/vnd.oasis.opendocument.text",
            Self::Ods => "application/vnd.oasis.opendocument.spreadsheet",
            Self::Odp => "application/vnd.oasis.opendocument.presentation",
            Self::Rtf => "application/rtf",
            Self::Epub => "application/epub+zip",
            Self::Picture(mime_type) | Self::Other(mime_type) => mime_type,
        }
    }

    pub fn is_supported(self) -> bool {
        !matches!(self, Self::Other(_))
    }

    pub fn is_picture(self) -> bool {
        matches!(self, Self::Picture(_))
    }

    /// What the name claims that the file is.
    pub fn from_name(name: &str) -> Option<Self> {
        let (_, extension) = name.trim_end().rsplit_once('.')?;
        Some(match extension.to_ascii_lowercase().as_str() {
            "pdf" => Self::Pdf,
            "jpg" | "jpeg" | "jpe" | "jfif" => Self::Picture("image/jpeg"),
            "png" => Self::Picture("image/png"),
            "webp" => Self::Picture("image/webp"),
            "gif" => Self::Picture("image/gif"),
            "bmp" => Self::Picture("image/bmp"),
            "tif" | "tiff" => Self::Picture("image/tiff"),
            "heic" => Self::Picture("image/heic"),
            "heif" | "hif" => Self::Picture("image/heif"),
            "txt" | "text" | "log" => Self::Text,
            "md" | "markdown" | "mdx" => Self::Markdown,
            "html" | "htm" | "xhtml" => Self::Html,
            "csv" | "psv" => Self::Csv,
            "tsv" | "tab" => Self::Tsv,
            "json" | "jsonl" | "ndjson" => Self::Json,
            "xml" => Self::Xml,
            "vtt" => Self::Vtt,
            "srt" => Self::Srt,
            "eml" | "mht" | "mhtml" => Self::Eml,
            "msg" => Self::Msg,
            "docx" | "docm" | "dotx" | "dotm" => Self::Docx,
            "xlsx" | "xltx" => Self::Xlsx,
            "xlsm" | "xltm" => Self::Xlsm,
            "xlsb" => Self::Xlsb,
            "pptx" | "pptm" | "ppsx" | "potx" => Self::Pptx,
            "doc" => Self::Doc,
            "xls" | "xlt" => Self::Xls,
            "ppt" | "pps" => Self::Ppt,
            "odt" | "ott" => Self::Odt,
            "ods" | "ots" => Self::Ods,
            "odp" | "otp" => Self::Odp,
            "rtf" => Self::Rtf,
            "epub" => Self::Epub,
            "zip" => Self::Other("application/zip"),
            "mbox" => Self::Other("application/mbox"),
            "mp3" => Self::Other("audio/mpeg"),
            "mp4" => Self::Other("video/mp4"),
            "mov" => Self::Other("video/quicktime"),
            _ => return None,
        })
    }
}
