//! Follows a page's drawing instructions to find where each glyph lands.
//!
//! The renderer's interpreter is not used. It resolves colours, shadings and paths that reading has no use for, and
//! it hides the font dictionaries that tell what many Chinese, Japanese and Korean glyphs mean.

use std::collections::HashMap;
use std::rc::Rc;

use hayro::hayro_interpret::TransformExt;
use hayro::hayro_syntax::content::{Instruction, UntypedIter};
use hayro::hayro_syntax::object::{Array, Dict, Name, Object, ObjectIdentifier, Stream};
use hayro::hayro_syntax::page::{Page, Resources};
use hayro::kurbo::{Affine, Rect, Size};

use super::drawing::{Drawing, Place};
use super::fonts::{self, Font, Fonts, Meaning};
use super::pen::Pen;
use super::{annotations, strings};

const DEEPEST_FORM: usize = 32;

/// Everything on a page, its annotations included.
pub fn draw<'a>(page: &Page<'a>, fonts: &mut Fonts<'a>) -> Drawing {
    let (width, height) = page.render_dimensions();
    let drawing = Drawing { page: Size::new(width.into(), height.into()), ..Drawing::default() };
    let pen = Pen::new(page.initial_transform(true).to_kurbo(), drawing.page.to_rect());
    let mut reader = Reader { drawing, fonts, open_forms: Vec::new(), wordless_forms: HashMap::new() };
    let instructions = reader.unpack(page.raw());
    reader.follow(&instructions, page.resources(), pen.clone());
    annotations::draw(page, &mut reader, &pen);
    reader.drawing
}

pub struct Reader<'a, 'f> {
    pub drawing: Drawing,
    fonts: &'f mut Fonts<'a>,
    open_forms: Vec<ObjectIdentifier>,
    /// The curves in each form that holds nothing else. A chart may draw one such marker thousands of times.
    wordless_forms: HashMap<ObjectIdentifier, usize>,
}

/// Marked content whose glyphs are to be read as other text.
struct Replacement {
    text: String,
    first_glyph: usize,
    unknown_glyphs_before: usize,
}

impl<'a> Reader<'a, '_> {
    /// The page would keep its own unpacked copy until the file is closed, so memory would grow with every page.
    fn unpack(&mut self, page: &Dict<'a>) -> Vec<u8> {
        let streams: Vec<Stream<'_>> = match page.get::<Object<'_>>("Contents") {
            Some(Object::Stream(stream)) => vec![stream],
            Some(Object::Array(parts)) => parts.iter::<Object<'_>>().filter_map(Object::into_stream).collect(),
            _ => Vec::new(),
        };
        let mut instructions = Vec::new();
        for stream in streams {
            match stream.decoded_data() {
                Ok(part) => instructions.extend_from_slice(&part),
                Err(_) => self.drawing.is_broken |= !stream.raw_data().is_empty(),
            }
            instructions.push(b'\n');
        }
        instructions
    }

    fn follow(&mut self, instructions: &[u8], resources: &Resources<'a>, mut pen: Pen<'a>) {
        let mut saved_pens = Vec::new();
        let mut marked_content = Vec::new();
        let mut fonts_by_name: Vec<(Name<'_>, Option<Rc<Font<'a>>>)> = Vec::new();
        let mut instructions = UntypedIter::new(instructions);
        while let Some(instruction) = instructions.next() {
            match (&**instruction.operator, instruction.operands().next()) {
                (b"c" | b"v" | b"y", _) => self.drawing.curves += 1,
                (b"q", _) => saved_pens.push(pen.clone()),
                (b"Q", _) => pen = saved_pens.pop().unwrap_or(pen),
                (b"Tf", Some(Object::Name(name))) => {
                    let known = fonts_by_name.iter().find(|(known, _)| known == name).map(|(_, font)| font.clone());
                    let font = known.unwrap_or_else(|| {
                        let font = self.fonts.load(resources.get_font(name).unwrap_or_default());
                        fonts_by_name.push((name.clone(), font.clone()));
                        font
                    });
                    pen.set_font(font, &instruction);
                }
                (b"Do", Some(Object::Name(name))) => match resources.get_x_object(name) {
                    Some(object) if object.dict().contains_key("Width") => self.add_picture(&pen),
                    Some(form) => self.draw_form(&form, resources, pen.clone()),
                    None => {}
                },
                (b"scn", Some(Object::Name(_))) => self.drawing.has_pattern = true,
                (b"BI", _) => self.add_picture(&pen),
                (b"BMC" | b"BDC", _) => marked_content.push(self.replacement(&instruction, resources)),
                (b"EMC", _) => {
                    if let Some(replacement) = marked_content.pop().flatten() {
                        self.replace(replacement, pen.last_place());
                    }
                }
                _ => pen.obey(&instruction, &mut self.drawing),
            }
        }
    }

    pub fn draw_form(&mut self, form: &Stream<'a>, outer_resources: &Resources<'a>, mut pen: Pen<'a>) {
        let id = form.obj_id();
        if let Some(curves) = self.wordless_forms.get(&id) {
            self.drawing.curves = self.drawing.curves.saturating_add(*curves);
            return;
        }
        if self.open_forms.len() >= DEEPEST_FORM || self.open_forms.contains(&id) {
            return;
        }
        let Ok(instructions) = form.decoded_data() else { return };
        let (matrix, bounds) = form_geometry(form);
        pen.transform *= matrix;
        if let Some(bounds) = bounds {
            pen.clip = pen.clip.intersect(pen.transform.transform_rect_bbox(bounds));
        }
        let resources = form.dict().get::<Dict<'_>>("Resources").map(Resources::new);
        let curves_before = self.drawing.curves;
        self.open_forms.push(id);
        self.follow(&instructions, resources.as_ref().unwrap_or(outer_resources), pen);
        self.open_forms.pop();
        if !instructions.windows(2).any(|operator| matches!(operator, b"BT" | b"Do" | b"BI")) {
            self.wordless_forms.insert(id, self.drawing.curves - curves_before);
        }
    }

    fn add_picture(&mut self, pen: &Pen<'_>) {
        let bounds = pen.transform.transform_rect_bbox(Rect::new(0.0, 0.0, 1.0, 1.0));
        self.drawing.picture_area += bounds.intersect(pen.clip).area();
    }

    fn replacement(&self, instruction: &Instruction<'_, '_>, resources: &Resources<'a>) -> Option<Replacement> {
        let text = match instruction.operands().nth(1)? {
            Object::Dict(properties) => strings::entry(properties, "ActualText"),
            Object::Name(name) => strings::entry(&resources.properties.get::<Dict<'_>>(name)?, "ActualText"),
            _ => None,
        }?;
        let text = match fonts::meaning_of(&text) {
            Meaning::Letter(letter) => letter.to_string(),
            Meaning::Letters(letters) if !letters.is_empty() => letters.to_string(),
            _ => return None,
        };
        let (first_glyph, unknown_glyphs_before) = (self.drawing.glyphs.len(), self.drawing.unknown_glyphs);
        Some(Replacement { text, first_glyph, unknown_glyphs_before })
    }

    fn replace(&mut self, replacement: Replacement, last_place: Option<Place>) {
        let drawn = self.drawing.glyphs.get(replacement.first_glyph..).unwrap_or_default();
        let has_unknown_glyphs = self.drawing.unknown_glyphs > replacement.unknown_glyphs_before;
        let mut places = drawn.iter().map(|glyph| glyph.place).chain(last_place.filter(|_| has_unknown_glyphs));
        let Some(first) = places.next() else { return };
        // Text that runs over several lines has no one place, and its glyphs are the better guide.
        let whole = places.try_fold(first, |whole, place| {
            let is_same_line = (place.baseline - whole.baseline).abs() < whole.size;
            is_same_line.then(|| Place {
                left: whole.left.min(place.left),
                right: whole.right.max(place.right),
                ..whole
            })
        });
        let Some(whole) = whole else { return };
        self.drawing.glyphs.truncate(replacement.first_glyph);
        self.drawing.unknown_glyphs = replacement.unknown_glyphs_before;
        self.drawing.spread(&replacement.text, whole);
    }
}

/// A form's matrix, and the box that it is clipped to.
pub fn form_geometry(form: &Stream<'_>) -> (Affine, Option<Rect>) {
    (form.dict().get::<[f64; 6]>("Matrix").map_or(Affine::IDENTITY, Affine::new), rectangle(form.dict(), "BBox"))
}

pub fn rectangle(dict: &Dict<'_>, key: &str) -> Option<Rect> {
    let corners = dict.get::<Array<'_>>(key)?;
    let mut corners = corners.iter::<f64>();
    Some(Rect::new(corners.next()?, corners.next()?, corners.next()?, corners.next()?).abs())
}
