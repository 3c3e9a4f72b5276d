//! The limits on what is read. `docs/limits.md` states them for users.

pub const MAX_FILE_BYTES: u64 = 250 * 1024 * 1024;
pub const MAX_PAGES: usize = 5_000;
pub const MAX_PIXELS: u64 = 250_000_000;
/// What a compressed container, such as a DOCX or an EPUB, may unpack to.
pub const MAX_UNPACKED_BYTES: u64 = 1024 * 1024 * 1024;
/// How deep mail may be attached to mail.
pub const MAX_NESTING: u8 = 5;
/// The longest side of a picture that is given to a model or a browser.
pub const MAX_PICTURE_SIDE: u32 = 2048;
