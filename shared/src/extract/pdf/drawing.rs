//! What a page shows, as far as reading it is concerned: its glyphs, and how much else there is.

use std::f64::consts::TAU;

use hayro::kurbo::{Point, Rect, Size, Vec2};
use unicode_normalization::char::is_combining_mark;

use super::bidi;

/// Coordinates are points from the top left corner of the page as it is shown.
#[derive(Default)]
pub struct Drawing {
    pub page: Size,
    /// In the order in which they are drawn.
    pub glyphs: Vec<Glyph>,
    /// Comments, which have no place among the page's lines.
    pub notes: Vec<String>,
    /// Glyphs that stand for no known character.
    pub unknown_glyphs: usize,
    /// Glyphs that leave no ink, as those of a scan's text layer.
    pub invisible_glyphs: usize,
    pub picture_area: f64,
    pub curves: usize,
    /// Something is painted with a pattern, which is how some programs place a picture.
    pub has_pattern: bool,
    /// Some of the page's content is missing or cannot be unpacked.
    pub is_broken: bool,
}

/// One character and its place.
#[derive(Clone, Copy, Debug)]
pub struct Glyph {
    pub letter: char,
    pub place: Place,
}

/// A stretch of a baseline, measured with the page turned so that the stretch runs from left to right.
#[derive(Clone, Copy, Debug)]
pub struct Place {
    pub direction: Direction,
    pub left: f32,
    pub right: f32,
    pub baseline: f32,
    /// The font's size, which is the unit of every distance in the layout rules.
    pub size: f32,
    /// It is a form field's value, which belongs with a label however loosely the two line up.
    pub is_filled_in: bool,
}

/// The way that text runs, in steps that are coarse enough for a crooked scan's lines to share one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Direction(u8);

impl Direction {
    const STEPS: f64 = 24.0;

    pub fn of(advance: Vec2) -> Self {
        Self((advance.atan2() / TAU * Self::STEPS).round().rem_euclid(Self::STEPS) as u8)
    }

    pub fn unit(self) -> Vec2 {
        Vec2::from_angle(f64::from(self.0) / Self::STEPS * TAU)
    }
}

impl Place {
    pub fn width(&self) -> f32 {
        self.right - self.left
    }

    pub fn middle(&self) -> f32 {
        (self.left + self.right) / 2.0
    }

    /// The box on the page around the letters, from their ascenders to their descenders.
    pub fn bounds(&self) -> Rect {
        let along = self.direction.unit();
        let corner = |x: f32, y: f32| Point::ZERO + along * f64::from(x) + along.turn_90() * f64::from(y);
        let (top, bottom) = (self.baseline - 0.85 * self.size, self.baseline + 0.25 * self.size);
        Rect::from_points(corner(self.left, top), corner(self.right, bottom))
            .union(Rect::from_points(corner(self.right, top), corner(self.left, bottom)))
    }
}

impl Glyph {
    pub fn is_space(&self) -> bool {
        self.letter == ' '
    }
}

impl Drawing {
    /// Spreads `text` evenly over `place`, in the order in which it would be seen there.
    pub fn spread(&mut self, text: &str, place: Place) {
        let mut clusters: Vec<(char, String)> = Vec::new();
        for letter in text.chars() {
            match clusters.last_mut() {
                Some((_, marks)) if is_combining_mark(letter) => marks.push(letter),
                _ => clusters.push((if letter.is_whitespace() { ' ' } else { letter }, String::new())),
            }
        }
        let step = place.width() / clusters.len() as f32;
        let letters: String = clusters.iter().map(|(letter, _)| letter).collect();
        for (slot, index) in bidi::visual_order(&letters).into_iter().enumerate() {
            let (letter, marks) = &clusters[index];
            let left = place.left + step * slot as f32;
            self.glyphs.push(Glyph { letter: *letter, place: Place { left, right: left + step, ..place } });
            self.glyphs
                .extend(marks.chars().map(|letter| Glyph { letter, place: Place { left, right: left, ..place } }));
        }
    }
}
