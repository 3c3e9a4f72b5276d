//! Adds what lies on top of a page: the values of form fields, text boxes, stamps and comments.

use hayro::hayro_syntax::object::{Array, Dict, Name, Object, Stream};
use hayro::hayro_syntax::page::Page;
use hayro::kurbo::{Affine, Rect};

use super::content::{self, Reader};
use super::drawing::{Direction, Drawing, Place};
use super::pen::Pen;
use super::strings;

const HIDDEN: u32 = 1 << 1 | 1 << 5;
const MULTILINE_FIELD: u32 = 1 << 12;
const PASSWORD_FIELD: u32 = 1 << 13;
const PUSH_BUTTON: u32 = 1 << 16;
const DEEPEST_FIELD: usize = 32;
const FIELD_FONT_SIZE: f64 = 10.0;

pub fn draw<'a>(page: &Page<'a>, reader: &mut Reader<'a, '_>, pen: &Pen<'a>) {
    let Some(annotations) = page.raw().get::<Array<'_>>("Annots") else { return };
    for annotation in annotations.iter::<Object<'_>>().filter_map(Object::into_dict) {
        let Some(subtype) = annotation.get::<Name<'_>>("Subtype") else { continue };
        if matches!(&*subtype, b"Link" | b"Popup") || annotation.get::<u32>("F").unwrap_or(0) & HIDDEN != 0 {
            continue;
        }
        let bounds = content::rectangle(&annotation, "Rect").unwrap_or_default();
        let flags = inherited(&annotation, "Ff").and_then(Object::into_i32).unwrap_or(0).cast_unsigned();
        if flags & (PASSWORD_FIELD | PUSH_BUTTON) != 0 {
            continue;
        }
        // A field's stored value is whole and current. Its appearance may be clipped, stale or missing.
        if let Some(value) = field_value(&annotation) {
            let bounds = pen.transform.transform_rect_bbox(bounds);
            fill_in(&value, bounds, flags & MULTILINE_FIELD != 0, &mut reader.drawing);
            continue;
        }
        let glyphs_before = reader.drawing.glyphs.len();
        if matches!(&*subtype, b"Widget" | b"FreeText" | b"Stamp" | b"Watermark")
            && let Some(appearance) = annotation.get::<Dict<'_>>("AP").and_then(|states| states.get::<Stream<'_>>("N"))
        {
            let mut pen = pen.clone();
            pen.transform *= fit(&appearance, bounds);
            reader.draw_form(&appearance, page.resources(), pen);
        }
        if reader.drawing.glyphs.len() == glyphs_before {
            reader.drawing.notes.extend(strings::entry(&annotation, "Contents"));
        }
    }
}

/// Maps an appearance onto its annotation's rectangle.
fn fit(appearance: &Stream<'_>, target: Rect) -> Affine {
    let (matrix, bounds) = content::form_geometry(appearance);
    let source = matrix.transform_rect_bbox(bounds.unwrap_or(target));
    Affine::translate(-source.origin().to_vec2())
        .then_scale_non_uniform(target.width() / source.width(), target.height() / source.height())
        .then_translate(target.origin().to_vec2())
}

fn inherited<'a>(field: &Dict<'a>, key: &str) -> Option<Object<'a>> {
    let ancestry = std::iter::successors(Some(field.clone()), |field| field.get::<Dict<'_>>("Parent"));
    ancestry.take(DEEPEST_FIELD).find_map(|field| field.get::<Object<'_>>(key))
}

fn field_value(field: &Dict<'_>) -> Option<String> {
    match &*inherited(field, "FT")?.into_name()? {
        b"Tx" => strings::text_of(&inherited(field, "V")?),
        b"Ch" => {
            let chosen = match inherited(field, "V")? {
                Object::Array(values) => values.iter::<Object<'_>>().collect(),
                value => vec![value],
            };
            let labels = chosen.iter().filter_map(strings::text_of).map(|value| label(field, &value).unwrap_or(value));
            Some(labels.collect::<Vec<_>>().join(", "))
        }
        b"Btn" => {
            let state = field.get::<Name<'_>>("AS").or_else(|| inherited(field, "V")?.into_name());
            Some(if state.is_some_and(|state| !matches!(&*state, b"Off" | b"")) { "[x]" } else { "[ ]" }.into())
        }
        _ => None,
    }
}

/// What a list shows for the option that is stored as `value`.
fn label(field: &Dict<'_>, value: &str) -> Option<String> {
    inherited(field, "Opt")?.into_array()?.iter::<Object<'_>>().filter_map(Object::into_array).find_map(|option| {
        let mut parts = option.iter::<Object<'_>>().map(|part| strings::text_of(&part));
        if parts.next()?? == value { parts.next()? } else { None }
    })
}

/// Lays a value out inside its field, about where a viewer would show it.
fn fill_in(value: &str, bounds: Rect, is_multiline: bool, drawing: &mut Drawing) {
    let size = bounds.height().clamp(1.0, FIELD_FONT_SIZE);
    let first_baseline = if is_multiline { bounds.y0 + size } else { bounds.center().y + 0.3 * size };
    // A value that overflows its field stays on one line, so as not to mix with what lies below.
    let fits = value.lines().count() as f64 * size <= bounds.height();
    let value = if is_multiline && fits { value.to_owned() } else { value.replace('\n', " ") };
    for (row, line) in value.lines().enumerate() {
        let width = (line.chars().count() as f64 * size / 2.0).min(bounds.width() - size / 2.0).max(1.0);
        let left = bounds.x0 + size / 4.0;
        let place = Place {
            direction: Direction::default(),
            left: left as f32,
            right: (left + width) as f32,
            baseline: (first_baseline + row as f64 * size) as f32,
            size: size as f32,
            is_filled_in: true,
        };
        drawing.spread(line, place);
    }
}
