//! Runs a BERT-style sentence model: tokens in, the mean of their outputs out.

use std::sync::Arc;

use parking_lot::Mutex;
use rten::{ModelOptions, RunOptions, ThreadPool};
use rten_tensor::NdTensor;
use rten_tensor::prelude::*;
use tokenizers::{Tokenizer, TruncationParams};

use super::download::Files;
use crate::models::Purpose;
use crate::priority;

/// What MiniLM was made for. Its `tokenizer.json` says 128, which would drop half of a passage.
const MAX_TOKENS: usize = 256;
/// BERT's English vocabulary has 30,522 entries, and multilingual ones have over 100,000.
const LARGEST_ENGLISH_VOCABULARY: usize = 60_000;

pub struct Encoder {
    tokenizer: Tokenizer,
    model: rten::Model,
    /// Pools of one thread each, so that a text keeps to one core. Those for passages give way to questions.
    idle_for_queries: Mutex<Vec<Arc<ThreadPool>>>,
    idle_for_passages: Mutex<Vec<Arc<ThreadPool>>>,
    vocabulary_size: usize,
}

impl Encoder {
    pub fn load(files: &Files) -> Result<Self, String> {
        let unusable = |path: &std::path::Path, error: &dyn std::fmt::Display| format!("{}: {error}", path.display());
        let mut tokenizer = Tokenizer::from_file(&files.tokenizer).map_err(|e| unusable(&files.tokenizer, &e))?;
        let truncation = TruncationParams { max_length: MAX_TOKENS, ..TruncationParams::default() };
        tokenizer.with_padding(None).with_truncation(Some(truncation)).map_err(|e| unusable(&files.tokenizer, &e))?;
        let model = ModelOptions::with_all_ops().prepack_weights(true).load_file(&files.weights);
        Ok(Self {
            vocabulary_size: tokenizer.get_vocab_size(false),
            tokenizer,
            model: model.map_err(|error| unusable(&files.weights, &error))?,
            idle_for_queries: Mutex::default(),
            idle_for_passages: Mutex::default(),
        })
    }

    pub fn knows_only_english(&self) -> bool {
        self.vocabulary_size <= LARGEST_ENGLISH_VOCABULARY
    }

    /// Texts are not batched: eight-bit models scale their activations by the whole batch, which would make a text's
    /// vector depend on its neighbours.
    pub fn encode(&self, text: &str, purpose: Purpose) -> Result<Vec<f32>, String> {
        let encoding = self.tokenizer.encode_fast(text, true).map_err(|error| error.to_string())?;
        let shape = [1, encoding.len()];
        let token_ids: Vec<i32> = encoding.get_ids().iter().map(|&id| id as i32).collect();
        let inputs = [
            ("input_ids", NdTensor::from_data(shape, token_ids)),
            ("attention_mask", NdTensor::full(shape, 1)),
            ("token_type_ids", NdTensor::zeros(shape)),
        ];
        let inputs = inputs.into_iter().filter_map(|(name, values)| Some((self.model.find_node(name)?, values.into())));
        let output = *self.model.output_ids().first().ok_or("the model has no output")?;

        let idle_threads = if purpose == Purpose::Passage { &self.idle_for_passages } else { &self.idle_for_queries };
        let idle = idle_threads.lock().pop();
        let thread = idle.unwrap_or_else(|| new_thread(purpose));
        let options = RunOptions::default().with_thread_pool(Some(thread.clone()));
        let outcome = self.model.run_n(inputs.collect(), [output], Some(options));
        idle_threads.lock().push(thread);

        let [states] = outcome.map_err(|error| error.to_string())?;
        let states = NdTensor::<f32, 3>::try_from(states).map_err(|error| error.to_string())?;
        // The vector is normalised afterwards, so the sum serves as the mean.
        let mut sum = vec![0.0; states.size(2)];
        for token in states.into_data().chunks_exact(sum.len().max(1)) {
            sum.iter_mut().zip(token).for_each(|(sum, value)| *sum += value);
        }
        Ok(sum)
    }
}

fn new_thread(purpose: Purpose) -> Arc<ThreadPool> {
    let thread = ThreadPool::with_num_threads(1);
    if purpose == Purpose::Passage {
        thread.run(priority::give_way);
    }
    Arc::new(thread)
}
