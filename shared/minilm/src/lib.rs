//! all-MiniLM-L6-v2 in eight bits, as a plain sequence of calls to rten's kernels.
//!
//! It computes what rten does from the model's graph, in less time and memory: the steps that follow a product are one
//! pass over it, and the weights are held only once. It is a crate of its own so that debug builds can optimise it.

mod steps;
mod weights;

use std::fs::File;

use self::steps::{Attention, Linear, Norm, Quantizer, Table};
use self::weights::Weights;

/// The one ONNX file whose graph this follows.
pub const FILE_BYTES: u64 = 22_972_370;
pub const FILE_SHA256: &str = "afdb6f1a0e45b715d0bb9b11772f032c399babd23bfc31fed1c170afc848bdb1";
/// How many numbers each token has.
pub const WIDTH: usize = 384;
const LAYERS: usize = 6;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("it is not an ONNX file: {0}")]
    Unreadable(#[from] rten_onnx::protobuf::ProtobufError),
    #[error("it has no usable {0}")]
    Lacks(String),
    #[error("a token or its position is beyond the model's tables")]
    UnknownToken,
    #[error(transparent)]
    Product(#[from] rten_gemm::GemmError),
}

type Result<T> = std::result::Result<T, Error>;

pub struct MiniLm {
    words: Table,
    positions: Table,
    token_types: Table,
    norm: Norm,
    layers: Vec<Layer>,
}

struct Layer {
    /// The queries, the keys and the values, side by side.
    attending: Linear,
    attended: Linear,
    attended_norm: Norm,
    widening: Linear,
    narrowing: Linear,
    norm: Norm,
}

/// What a run works in. A thread that keeps one spares the kernel setting up its memory for every text.
#[derive(Default)]
pub struct Buffers {
    input: Quantizer,
    attention: Attention,
    output: Vec<f32>,
}

impl MiniLm {
    /// `file` has to be the one that [`FILE_SHA256`] names.
    pub fn load(file: File) -> Result<Self> {
        let mut weights = Weights::read(file)?;
        Ok(Self {
            words: weights.table("word")?,
            positions: weights.table("position")?,
            token_types: weights.table("token_type")?,
            norm: weights.norm("embeddings")?,
            layers: (0..LAYERS).map(|number| Layer::load(&mut weights, number)).collect::<Result<_>>()?,
        })
    }

    /// [`WIDTH`] numbers for each token. It uses the threads of the rayon pool that it is called in.
    pub fn run(&self, tokens: &[u32], Buffers { input, attention, output }: &mut Buffers) -> Result<Vec<f32>> {
        let mut states = vec![0.0; tokens.len() * WIDTH];
        for (position, (state, &token)) in states.chunks_exact_mut(WIDTH).zip(tokens).enumerate() {
            self.words.add_row(token as usize, state)?;
            self.token_types.add_row(0, state)?;
            self.positions.add_row(position, state)?;
        }
        self.norm.apply(&mut states);
        for layer in &self.layers {
            layer.attending.write(input.of(&states), output)?;
            layer.attended.add(input.of(attention.of(output)?), &mut states)?;
            layer.attended_norm.apply(&mut states);

            layer.widening.write(input.of(&states), output)?;
            steps::gelu(output);
            layer.narrowing.add(input.of(output), &mut states)?;
            layer.norm.apply(&mut states);
        }
        Ok(states)
    }
}

impl Layer {
    fn load(weights: &mut Weights, number: usize) -> Result<Self> {
        let part = |name: &str| format!("encoder.layer.{number}.{name}");
        Ok(Self {
            attending: weights
                .linear(&["query", "key", "value"].map(|name| part(&format!("attention.self.{name}"))))?,
            attended: weights.linear(&[part("attention.output.dense")])?,
            attended_norm: weights.norm(&part("attention.output"))?,
            widening: weights.linear(&[part("intermediate.dense")])?,
            narrowing: weights.linear(&[part("output.dense")])?,
            norm: weights.norm(&part("output"))?,
        })
    }
}
