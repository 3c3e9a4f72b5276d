//! Splits RTF into groups, control words and text.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Token<'a> {
    Open,
    Close,
    /// A control word or a control symbol, without its backslash, and its number.
    Control(&'a str, Option<i32>),
    /// A byte of text in the current font's code page.
    Byte(u8),
}

pub struct Tokens<'a> {
    rest: &'a [u8],
}

impl<'a> Tokens<'a> {
    pub fn new(rtf: &'a [u8]) -> Self {
        Self { rest: rtf }
    }

    fn take(&mut self, count: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(count.min(self.rest.len()));
        self.rest = rest;
        std::str::from_utf8(taken).unwrap_or_default()
    }

    fn control(&mut self) -> Option<Token<'a>> {
        let first = *self.rest.first()?;
        if !first.is_ascii_alphabetic() {
            let symbol = self.take(1);
            return Some(match first {
                b'\\' | b'{' | b'}' => Token::Byte(first),
                b'\'' => Token::Byte(u8::from_str_radix(self.take(2), 16).unwrap_or(b'?')),
                b'\r' | b'\n' => Token::Control("par", None),
                _ => Token::Control(symbol, None),
            });
        }
        let word = self.take(self.rest.iter().take_while(|byte| byte.is_ascii_alphabetic()).count());
        let sign = usize::from(matches!(self.rest, [b'-', b'0'..=b'9', ..]));
        let number =
            self.take(sign + self.rest[sign..].iter().take_while(|byte| byte.is_ascii_digit()).count()).parse().ok();
        self.rest = self.rest.strip_prefix(b" ").unwrap_or(self.rest);
        if word == "bin" {
            self.take(usize::try_from(number.unwrap_or(0)).unwrap_or(0));
        }
        Some(Token::Control(word, number))
    }
}

impl<'a> Iterator for Tokens<'a> {
    type Item = Token<'a>;

    fn next(&mut self) -> Option<Token<'a>> {
        loop {
            let (&byte, rest) = self.rest.split_first()?;
            self.rest = rest;
            return match byte {
                b'\r' | b'\n' | 0 => continue,
                b'{' => Some(Token::Open),
                b'}' => Some(Token::Close),
                b'\\' => self.control(),
                _ => Some(Token::Byte(byte)),
            };
        }
    }
}
