//! Turns a font's character codes into text and widths, working each code out once.

use std::cell::{OnceCell, RefCell};
use std::collections::HashMap;
use std::rc::Rc;

use hayro::hayro_interpret::InterpreterSettings;
use hayro::hayro_syntax::object::{self, Array, Dict, Name, Object};
use hayro_font::hayro_cmap::{self, BfString, CMap, CMapName, CidFamily};
use hayro_font::{FontCache, FontGlyph, OutlineGlyph, StandardFont, UNITS_PER_EM};
use skrifa::MetadataProvider;
use unicode_normalization::UnicodeNormalization;

/// The fonts of one file.
#[derive(Default)]
pub struct Fonts<'a> {
    programs: FontCache<'a>,
    settings: InterpreterSettings,
    loaded: HashMap<&'a [u8], Option<Rc<Font<'a>>>>,
}

impl<'a> Fonts<'a> {
    /// Like a viewer, this falls back on Helvetica for a font that is missing or broken.
    pub fn load(&mut self, dict: Dict<'a>) -> Option<Rc<Font<'a>>> {
        let InterpreterSettings { font_resolver, cmap_resolver, .. } = &self.settings;
        let load = || {
            let program = self.programs.font(&dict, font_resolver, cmap_resolver);
            let program = program.or_else(|| self.programs.standard_font(StandardFont::Helvetica, font_resolver))?;
            Some(Rc::new(Font::new(program, dict.clone())))
        };
        self.loaded.entry(dict.data()).or_insert_with(load).clone()
    }
}

pub struct Font<'a> {
    program: hayro_font::Font<'a>,
    dict: Dict<'a>,
    /// How tall the letters are at a font size of one.
    pub scale: f64,
    symbols: RefCell<HashMap<u32, Symbol>>,
    collection: OnceCell<Option<Collection>>,
    letters_by_glyph: OnceCell<HashMap<u32, char>>,
}

/// What one character code shows.
#[derive(Clone)]
pub struct Symbol {
    pub meaning: Meaning,
    /// How far the pen moves at a font size of one.
    pub advance: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Meaning {
    Letter(char),
    /// A ligature, or nothing at all for an ornament.
    Letters(Rc<str>),
    Unknown,
}

impl<'a> Font<'a> {
    fn new(program: hayro_font::Font<'a>, dict: Dict<'a>) -> Self {
        let scale = if has_subtype(&dict, "Type3") { drawn_font_scale(&program) } else { 1.0 };
        let (symbols, collection, letters_by_glyph) = Default::default();
        Self { program, dict, scale, symbols, collection, letters_by_glyph }
    }

    pub fn is_vertical(&self) -> bool {
        !self.program.is_horizontal()
    }

    /// The symbols of a string, each with whether it is the one-byte space that word spacing applies to.
    pub fn symbols(&self, bytes: &[u8]) -> impl Iterator<Item = (Symbol, bool)> {
        let mut offset = 0;
        std::iter::from_fn(move || {
            let (code, length) = (offset < bytes.len()).then(|| self.program.read_code(bytes, offset))?;
            offset += length;
            let symbol = self.symbols.borrow_mut().entry(code).or_insert_with(|| self.look_up(code, length)).clone();
            Some((symbol, code == 32 && length == 1))
        })
    }

    fn look_up(&self, code: u32, length: usize) -> Symbol {
        let advance = self.program.code_advance(code) / f64::from(UNITS_PER_EM);
        let glyph = self.program.glyph(self.program.map_code(code), code);
        let stated = match &glyph {
            FontGlyph::Outline(glyph) => glyph.as_unicode(),
            FontGlyph::Type3(glyph) => glyph.as_unicode(),
        };
        let meaning = match stated.or_else(|| self.infer(&glyph, code, length)) {
            _ if self.is_ornamental() => ornament(&glyph),
            Some(BfString::Char('\u{AD}')) if advance.x > 0.0 => Meaning::Letter('-'),
            Some(BfString::Char(letter)) => meaning_of(letter.encode_utf8(&mut [0; 4])),
            Some(BfString::String(letters)) => meaning_of(&letters),
            None => Meaning::Unknown,
        };
        Symbol { meaning, advance: if self.is_vertical() { advance.y } else { advance.x } }
    }

    /// The text of a code for which the font states none.
    fn infer(&self, glyph: &FontGlyph<'_>, code: u32, length: usize) -> Option<BfString> {
        if !has_subtype(&self.dict, "Type0") {
            return char::from_u32(code).filter(|letter| matches!(letter, ' '..='~')).map(BfString::Char);
        }
        if let Some(collection) = self.collection.get_or_init(|| Collection::of(&self.dict)) {
            return collection.letters.lookup_bf_string(collection.encoding.lookup_cid_code(code, length as u8)?);
        }
        let FontGlyph::Outline(glyph) = glyph else { return None };
        let letters = self.letters_by_glyph.get_or_init(|| letters_by_glyph(glyph).unwrap_or_default());
        letters.get(&glyph.glyph_id().to_u32()).copied().map(BfString::Char)
    }

    /// Such a font's bullets and ticks claim to be letters.
    fn is_ornamental(&self) -> bool {
        let name = self.dict.get::<Name<'_>>("BaseFont");
        name.is_some_and(|name| ["Wingdings", "Webdings"].iter().any(|family| name.as_str().contains(family)))
    }
}

/// One of Adobe's Chinese, Japanese and Korean character collections, whose glyph numbers have fixed meanings.
struct Collection {
    encoding: CMap,
    letters: CMap,
}

impl Collection {
    fn of(font: &Dict<'_>) -> Option<Self> {
        let parse = |data: &[u8]| CMap::parse(data, hayro_cmap::load_embedded);
        let descendant = font.get::<Array<'_>>("DescendantFonts")?.iter::<Dict<'_>>().next()?;
        let ordering = descendant.get::<Dict<'_>>("CIDSystemInfo")?.get::<object::String<'_>>("Ordering")?;
        let family = CidFamily::from_registry_ordering(b"Adobe", ordering.as_bytes());
        let letters = parse(hayro_cmap::load_embedded(family.ucs2_cmap()?)?)?;
        let encoding = match font.get::<Object<'_>>("Encoding")? {
            Object::Name(name) if name.starts_with(b"Identity") => CMap::identity_h(),
            Object::Name(name) => parse(hayro_cmap::load_embedded(CMapName::from_bytes(&name))?)?,
            other => parse(&other.into_stream()?.decoded_data().ok()?)?,
        };
        Some(Self { encoding, letters })
    }
}

fn has_subtype(font: &Dict<'_>, subtype: &str) -> bool {
    font.get::<Name<'_>>("Subtype").is_some_and(|name| name.as_str() == subtype)
}

/// The embedded font's own character map, backwards.
fn letters_by_glyph(glyph: &OutlineGlyph) -> Option<HashMap<u32, char>> {
    let data = glyph.font_data()?.data;
    let mut letters = HashMap::new();
    for (code_point, glyph) in skrifa::FontRef::new((*data).as_ref()).ok()?.charmap().mappings() {
        if let Some(letter) = char::from_u32(code_point).filter(|letter| !letter.is_control()) {
            letters.entry(glyph.to_u32()).or_insert(letter);
        }
    }
    Some(letters)
}

/// A Type 3 font may be drawn at any scale, so its widths are the only sign of how large it is.
fn drawn_font_scale(program: &hayro_font::Font<'_>) -> f64 {
    let widths: Vec<f64> = (0..256).map(|code| program.code_advance(code).x).filter(|width| *width > 0.0).collect();
    let mean = widths.iter().sum::<f64>() / widths.len() as f64 / f64::from(UNITS_PER_EM);
    if widths.is_empty() || (0.25..1.3).contains(&mean) { 1.0 } else { mean * 1.8 }
}

fn ornament(glyph: &FontGlyph<'_>) -> Meaning {
    let is_blank = matches!(glyph, FontGlyph::Outline(glyph) if glyph.outline().is_empty());
    Meaning::Letter(if is_blank { ' ' } else { '•' })
}

/// Spells out ligatures and presentation forms, and rejects what is no text.
pub fn meaning_of(stated: &str) -> Meaning {
    let mut text = String::new();
    for letter in stated.chars() {
        match letter {
            '\u{AD}' | '\u{200B}' | '\u{200E}' | '\u{200F}' | '\u{202A}'..='\u{202E}' | '\u{FEFF}' => {}
            '\u{2F00}'..='\u{2FDF}' | '\u{FB00}'..='\u{FDFF}' | '\u{FE70}'..='\u{FEFC}' => {
                text.extend(letter.nfkc().skip_while(|part| *part == ' '));
            }
            // The Symbol font's space and bullet, where word processors put them.
            '\u{F020}' => text.push(' '),
            '\u{F0B7}' => text.push('•'),
            '\u{E000}'..='\u{F8FF}' | '\u{FFFD}'..='\u{FFFF}' | '\u{F0000}'.. => return Meaning::Unknown,
            _ if letter.is_whitespace() => text.push(' '),
            _ if letter.is_control() => return Meaning::Unknown,
            _ => text.push(letter),
        }
    }
    text.parse().map_or_else(|_| Meaning::Letters(text.into()), Meaning::Letter)
}
