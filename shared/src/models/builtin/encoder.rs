//! Runs a BERT-style sentence model: tokens in, the mean of their outputs out.

use parking_lot::Mutex;
use tokenizers::{Tokenizer, TruncationParams};

use super::download::Files;
use super::network::{Network, Worker};
use crate::models::Purpose;

/// What MiniLM was made for. Its `tokenizer.json` says 128, which would drop half of a passage.
const MAX_TOKENS: usize = 256;
/// BERT's English vocabulary has 30,522 entries, and multilingual ones have over 100,000.
const LARGEST_ENGLISH_VOCABULARY: usize = 60_000;

pub struct Encoder {
    tokenizer: Tokenizer,
    network: Network,
    idle_for_queries: Mutex<Vec<Worker>>,
    idle_for_passages: Mutex<Vec<Worker>>,
    vocabulary_size: usize,
}

impl Encoder {
    pub fn load(files: &Files) -> Result<Self, String> {
        let unusable = |path: &std::path::Path, error: &dyn std::fmt::Display| format!("{}: {error}", path.display());
        let mut tokenizer = Tokenizer::from_file(&files.tokenizer).map_err(|e| unusable(&files.tokenizer, &e))?;
        let truncation = TruncationParams { max_length: MAX_TOKENS, ..TruncationParams::default() };
        tokenizer.with_padding(None).with_truncation(Some(truncation)).map_err(|e| unusable(&files.tokenizer, &e))?;
        Ok(Self {
            vocabulary_size: tokenizer.get_vocab_size(false),
            tokenizer,
            network: Network::load(&files.weights).map_err(|error| unusable(&files.weights, &error))?,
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
        let idle_workers = if purpose == Purpose::Passage { &self.idle_for_passages } else { &self.idle_for_queries };
        let idle = idle_workers.lock().pop();
        let mut worker = idle.unwrap_or_else(|| Worker::new(purpose));
        let outcome = self.network.run(encoding.get_ids(), &mut worker);
        idle_workers.lock().push(worker);
        outcome.map_err(|error| error.to_string())
    }
}
