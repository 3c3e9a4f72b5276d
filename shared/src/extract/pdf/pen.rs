//! The part of a PDF's graphics state that places text, and the instructions that change it or write with it.

use std::rc::Rc;

use hayro::hayro_syntax::content::Instruction;
use hayro::hayro_syntax::object::Object;
use hayro::kurbo::{Affine, Point, Rect, Vec2};

use super::drawing::{Direction, Drawing, Glyph, Place};
use super::fonts::{Font, Meaning};

#[derive(Clone, Default)]
pub struct Pen<'a> {
    /// From the coordinates of the instructions to those of the page as it is shown.
    pub transform: Affine,
    /// Glyphs outside this box are not seen.
    pub clip: Rect,
    font: Option<Rc<Font<'a>>>,
    font_size: f64,
    letter_spacing: f64,
    word_spacing: f64,
    stretch: f64,
    leading: f64,
    rise: f64,
    is_invisible: bool,
    line_start: Affine,
    position: Affine,
    last_place: Option<Place>,
}

impl<'a> Pen<'a> {
    pub fn new(transform: Affine, clip: Rect) -> Self {
        Self { transform, clip, stretch: 1.0, ..Self::default() }
    }

    pub fn set_font(&mut self, font: Option<Rc<Font<'a>>>, instruction: &Instruction<'_, '_>) {
        self.font = font;
        self.font_size = numbers(instruction).map_or(self.font_size, |[size]| size);
    }

    /// Where the last glyph went, even one that stands for no known character.
    pub fn last_place(&self) -> Option<Place> {
        self.last_place
    }

    /// Like a viewer, this passes over an instruction that lacks an operand.
    pub fn obey(&mut self, instruction: &Instruction<'_, '_>, drawing: &mut Drawing) {
        self.try_to_obey(instruction, drawing);
    }

    fn try_to_obey(&mut self, instruction: &Instruction<'_, '_>, drawing: &mut Drawing) -> Option<()> {
        let number = || numbers(instruction).map(|[number]| number);
        match &**instruction.operator {
            b"cm" => self.transform *= Affine::new(numbers(instruction)?),
            b"BT" => self.start_line(Affine::IDENTITY),
            b"Tm" => self.start_line(Affine::new(numbers(instruction)?)),
            b"Tc" => self.letter_spacing = number()?,
            b"Tw" => self.word_spacing = number()?,
            b"Tz" => self.stretch = number()? / 100.0,
            b"TL" => self.leading = number()?,
            b"Ts" => self.rise = number()?,
            b"Tr" => self.is_invisible = number()? == 3.0,
            b"Td" => self.move_line(numbers(instruction)?),
            b"TD" => {
                let [x, y] = numbers(instruction)?;
                self.leading = -y;
                self.move_line([x, y]);
            }
            b"T*" => self.move_line([0.0, -self.leading]),
            b"Tj" | b"TJ" => self.write(instruction.operands().last()?, drawing),
            operator @ (b"'" | b"\"") => {
                if operator == b"\"" {
                    [self.word_spacing, self.letter_spacing] = numbers(instruction)?;
                }
                self.move_line([0.0, -self.leading]);
                self.write(instruction.operands().last()?, drawing);
            }
            _ => {}
        }
        Some(())
    }

    fn start_line(&mut self, start: Affine) {
        (self.line_start, self.position) = (start, start);
    }

    fn move_line(&mut self, [x, y]: [f64; 2]) {
        self.start_line(self.line_start.pre_translate(Vec2::new(x, y)));
    }

    fn write(&mut self, operand: &Object<'_>, drawing: &mut Drawing) {
        let Some(font) = self.font.clone() else { return };
        let mut track = Track::new(self, &font);
        let mut write_part = |part: &Object<'_>| match part {
            Object::String(string) => self.write_string(string.as_bytes(), &font, &mut track, drawing),
            Object::Number(shift) => track.travelled -= shift.as_f64() / 1000.0 * self.font_size,
            _ => {}
        };
        match operand {
            Object::Array(parts) => parts.iter::<Object<'_>>().for_each(|part| write_part(&part)),
            string => write_part(string),
        }
        self.position = self.position.pre_translate(track.axis * track.travelled);
    }

    fn write_string(&mut self, bytes: &[u8], font: &Font<'_>, track: &mut Track, drawing: &mut Drawing) {
        for (symbol, is_word_space) in font.symbols(bytes) {
            let advance = symbol.advance * self.font_size;
            let place = track.place(advance, self.clip);
            track.travelled += advance + self.letter_spacing + if is_word_space { self.word_spacing } else { 0.0 };
            let Some(place) = place else { continue };
            self.last_place = Some(place);
            drawing.invisible_glyphs += usize::from(self.is_invisible);
            match symbol.meaning {
                Meaning::Letter(letter) => drawing.glyphs.push(Glyph { letter, place }),
                Meaning::Letters(letters) => drawing.spread(&letters, place),
                Meaning::Unknown => drawing.unknown_glyphs += 1,
            }
        }
    }
}

/// The straight path that the glyphs of one instruction follow.
struct Track {
    /// The way that the pen moves, in the text's own coordinates.
    axis: Vec2,
    travelled: f64,
    start: Point,
    /// What one unit of travel is on the page.
    step: Vec2,
    direction: Direction,
    along: Vec2,
    size: f64,
    /// How far below the track the baseline lies. Vertical writing runs through the middle of its glyphs.
    drop: f64,
}

impl Track {
    fn new(pen: &Pen<'_>, font: &Font<'_>) -> Self {
        let to_page = pen.transform * pen.position;
        let on_page = |vector: Vec2| to_page * vector.to_point() - to_page * Point::ZERO;
        let axis = if font.is_vertical() { Vec2::new(0.0, 1.0) } else { Vec2::new(pen.stretch, 0.0) };
        let step = on_page(axis);
        let direction = Direction::of(step * if font.is_vertical() { -pen.font_size } else { pen.font_size });
        let height = on_page(axis.normalize().turn_90()).cross(step.normalize());
        let size = (height * pen.font_size * font.scale).abs();
        let drop = if font.is_vertical() { 0.3 * size } else { 0.0 };
        let start = to_page * Point::new(0.0, pen.rise);
        Self { axis, travelled: 0.0, start, step, direction, along: direction.unit(), size, drop }
    }

    /// The place of the next glyph, if it can be seen.
    fn place(&self, advance: f64, clip: Rect) -> Option<Place> {
        let origin = self.start + self.step * self.travelled;
        let is_seen = self.size > 0.0 && clip.inflate(self.size, self.size).contains(origin);
        let left = origin.to_vec2().dot(self.along);
        is_seen.then(|| Place {
            direction: self.direction,
            left: left as f32,
            right: (left + (self.step.dot(self.along) * advance).abs()) as f32,
            baseline: (self.along.cross(origin.to_vec2()) + self.drop) as f32,
            size: self.size as f32,
            is_filled_in: false,
        })
    }
}

fn numbers<const COUNT: usize>(instruction: &Instruction<'_, '_>) -> Option<[f64; COUNT]> {
    let mut operands = instruction.operands().filter_map(|operand| match operand {
        Object::Number(number) => Some(number.as_f64()),
        _ => None,
    });
    let mut numbers = [0.0; COUNT];
    for number in &mut numbers {
        *number = operands.next()?;
    }
    Some(numbers)
}
