//! A BERT-style network: tokens in, and the sum of their outputs out.

use std::error::Error;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use docvault_minilm::{self as minilm, Buffers, MiniLm};
use rten::{ModelOptions, RunOptions, ThreadPool};
use rten_tensor::NdTensor;
use rten_tensor::prelude::*;

use crate::models::Purpose;
use crate::priority;

type Result<T> = std::result::Result<T, Box<dyn Error + Send + Sync>>;

pub enum Network {
    /// The default model, which has a faster way of its own.
    MiniLm(MiniLm),
    Graph(rten::Model),
}

/// A pool of one thread, so that a text keeps to one core.
pub struct Worker {
    thread: Arc<ThreadPool>,
    buffers: Buffers,
}

impl Worker {
    /// One for passages gives way to those for questions.
    pub fn new(purpose: Purpose) -> Self {
        let thread = ThreadPool::with_num_threads(1);
        if purpose == Purpose::Passage {
            thread.run(priority::give_way);
        }
        Self { thread: Arc::new(thread), buffers: Buffers::default() }
    }
}

impl Network {
    pub fn load(path: &Path) -> Result<Self> {
        if is_default_model(File::open(path)?)? {
            Ok(Self::MiniLm(MiniLm::load(File::open(path)?)?))
        } else {
            Self::load_graph(path)
        }
    }

    fn load_graph(path: &Path) -> Result<Self> {
        Ok(Self::Graph(ModelOptions::with_all_ops().prepack_weights(true).load_file(path)?))
    }

    /// A vector is normalised afterwards, so the sum serves as the mean.
    pub fn run(&self, tokens: &[u32], Worker { thread, buffers }: &mut Worker) -> Result<Vec<f32>> {
        let (states, width) = match self {
            Self::MiniLm(model) => (thread.run(|| model.run(tokens, buffers))?, minilm::WIDTH),
            Self::Graph(model) => run_graph(model, tokens, thread.clone())?,
        };
        let mut sum = vec![0.0; width];
        for token in states.chunks_exact(width.max(1)) {
            sum.iter_mut().zip(token).for_each(|(sum, value)| *sum += value);
        }
        Ok(sum)
    }
}

fn is_default_model(mut file: File) -> io::Result<bool> {
    if file.metadata()?.len() != minilm::FILE_BYTES {
        return Ok(false);
    }
    let (mut digest, mut piece) = (ring::digest::Context::new(&ring::digest::SHA256), vec![0; 64 * 1024]);
    while let length @ 1.. = file.read(&mut piece)? {
        digest.update(&piece[..length]);
    }
    Ok(hex::encode(digest.finish()) == minilm::FILE_SHA256)
}

/// The outputs, and how many of them each token has.
fn run_graph(model: &rten::Model, tokens: &[u32], thread: Arc<ThreadPool>) -> Result<(Vec<f32>, usize)> {
    let shape = [1, tokens.len()];
    let inputs = [
        ("input_ids", NdTensor::from_data(shape, tokens.iter().map(|&id| id as i32).collect::<Vec<_>>())),
        ("attention_mask", NdTensor::full(shape, 1)),
        ("token_type_ids", NdTensor::zeros(shape)),
    ];
    let inputs = inputs.into_iter().filter_map(|(name, values)| Some((model.find_node(name)?, values.into())));
    let output = *model.output_ids().first().ok_or("the model has no output")?;
    let options = RunOptions::default().with_thread_pool(Some(thread));
    let [states] = model.run_n(inputs.collect(), [output], Some(options))?;
    let states = NdTensor::<f32, 3>::try_from(states)?;
    let width = states.size(2);
    Ok((states.into_data(), width))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `tests/run` fetches it.
    const FILE: &str =
        concat!(env!("CARGO_MANIFEST_DIR"), "/../target/models/Xenova--all-MiniLM-L6-v2/onnx/model_quantized.onnx");

    #[test]
    fn the_default_model_gives_the_very_numbers_that_its_graph_does() {
        let (own, graph) = (Network::load(FILE.as_ref()).unwrap(), Network::load_graph(FILE.as_ref()).unwrap());
        assert!(matches!(own, Network::MiniLm(_)));
        let (mut random, mut worker) = (fastrand::Rng::with_seed(1), Worker::new(Purpose::Query));
        for length in [2, 256, 7, 131, 1] {
            let tokens: Vec<_> = (0..length).map(|_| random.u32(..30_522)).collect();
            assert!(own.run(&tokens, &mut worker).unwrap() == graph.run(&tokens, &mut worker).unwrap(), "{length}");
        }
        assert!(own.run(&[30_522], &mut worker).is_err());
    }

    #[test]
    fn other_weights_of_the_same_size_are_run_from_their_graph() {
        let (mut bytes, folder) = (std::fs::read(FILE).unwrap(), tempfile::tempdir().unwrap());
        bytes[5_000_000] ^= 1;
        std::fs::write(folder.path().join("model.onnx"), bytes).unwrap();
        assert!(matches!(Network::load(&folder.path().join("model.onnx")), Ok(Network::Graph(_))));
    }
}
