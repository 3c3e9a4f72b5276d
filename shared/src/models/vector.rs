//! Embeddings at one byte for each dimension.

mod dot;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde::{Deserialize, Serialize};

use self::dot::dot;
use super::{ModelError, ModelResult};

const SCALE_BYTES: usize = 4;
const MAX_DIMENSIONS: usize = 4_096;

/// A unit vector: a little-endian `f32` scale, then an `i8` for each dimension. Its cosines differ from those of the
/// floats in about the third decimal.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Vector(Vec<u8>);

impl Vector {
    /// Checks, normalises and quantises a model's output.
    pub fn new(values: &[f32]) -> ModelResult<Self> {
        let largest = values.iter().fold(0.0_f32, |largest, value| largest.max(value.abs()));
        if values.len() > MAX_DIMENSIONS || largest == 0.0 || !values.iter().all(|value| value.is_finite()) {
            return Err(ModelError::malformed("a vector is empty, zero, not finite or longer than 4,096"));
        }
        let steps = values.iter().map(|value| (value / largest * 127.0).round());
        let scale = steps.clone().map(|step| step * step).sum::<f32>().sqrt().recip();
        Ok(Self(scale.to_le_bytes().into_iter().chain(steps.map(|step| step as i8 as u8)).collect()))
    }

    pub fn from_bytes(bytes: &[u8]) -> Self {
        Self(bytes.into())
    }

    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }

    pub fn to_floats(&self) -> Vec<f32> {
        let (scale, steps) = parts(&self.0);
        steps.iter().map(|&step| f32::from(step as i8) * scale).collect()
    }

    pub fn cosine(&self, other: &Self) -> f32 {
        self.cosine_with_bytes(&other.0)
    }

    /// As [`cosine`](Self::cosine), for a vector that is left where it is stored.
    pub fn cosine_with_bytes(&self, other: &[u8]) -> f32 {
        let ((own_scale, own), (other_scale, other)) = (parts(&self.0), parts(other));
        if own.len() != other.len() {
            return 0.0;
        }
        dot(own, other) as f32 * own_scale * other_scale
    }
}

fn parts(bytes: &[u8]) -> (f32, &[u8]) {
    bytes.split_first_chunk::<SCALE_BYTES>().map_or((0.0, &[]), |(scale, steps)| (f32::from_le_bytes(*scale), steps))
}

impl From<Vector> for String {
    fn from(vector: Vector) -> Self {
        STANDARD.encode(vector.0)
    }
}

impl TryFrom<String> for Vector {
    type Error = base64::DecodeError;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        STANDARD.decode(text).map(Self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantised_cosines_stay_close_to_exact_ones() {
        let mut random = fastrand::Rng::with_seed(1);
        let a: Vec<f32> = (0..384).map(|_| random.f32() - 0.5).collect();
        let b: Vec<f32> = a.iter().map(|value| value * 9.0 + random.f32() * 5.0).collect();
        let dot = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f32>();
        let exact = dot(&a, &b) / (dot(&a, &a) * dot(&b, &b)).sqrt();
        assert!((Vector::new(&a).unwrap().cosine(&Vector::new(&b).unwrap()) - exact).abs() < 0.002);
    }

    #[test]
    fn rubbish_is_no_vector() {
        assert!([&[][..], &[0.0, 0.0], &[1.0, f32::NAN]].iter().all(|values| Vector::new(values).is_err()));
    }
}
